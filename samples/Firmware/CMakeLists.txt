cmake_minimum_required(VERSION 3.20)
project(TankFirmware C)

find_program(RNNSDP rnnsdp HINTS "$ENV{HOME}/.dotnet/tools" REQUIRED)
set(SENSOR_ERROR 0.004 CACHE STRING "The most that each sensor may be off")
set(MAX_DEVIATION 0.02 CACHE STRING "The farthest that the device's outputs may lie from the trained model's")

set(certify "${RNNSDP}" certify "${CMAKE_CURRENT_SOURCE_DIR}/models/gru.int8.onnx"
    --reference "${CMAKE_CURRENT_SOURCE_DIR}/models/gru.onnx" --traces "${CMAKE_CURRENT_SOURCE_DIR}/logs/inflows.csv"
    --disturbance Peak --radius "${SENSOR_ERROR}" --max-deviation "${MAX_DEVIATION}"
    --cache rnnsdp/cache --witness rnnsdp/gru.witness.json)

# Runs in every build. The cache goes by content, so an unchanged model is not solved again. The first call writes to the build's
# log, and the second writes the same result as JSON, for test/replay.py.
add_custom_target(certify_model
  COMMAND ${certify} --sarif rnnsdp/gru.sarif --report rnnsdp/gru.html
  COMMAND ${certify} --json > rnnsdp/gru.result.json
  VERBATIM)

function(add_firmware name)
  add_executable(${name} src/main.c src/tank_model.c)
  add_dependencies(${name} certify_model)
  if(UNIX)
    target_link_libraries(${name} PRIVATE m)
  endif()
endfunction()

add_firmware(firmware)

# A faulty port, which shows that test/replay.py can fail.
add_firmware(firmware_wrong_gate_order)
target_compile_definitions(firmware_wrong_gate_order PRIVATE TANK_WRONG_GATE_ORDER)
