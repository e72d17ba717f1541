cmake_minimum_required(VERSION 3.20)
project(TankFirmware C)

find_program(RNNSDP rnnsdp HINTS "$ENV{HOME}/.dotnet/tools" REQUIRED)
set(MAX_LIPSCHITZ 1.2 CACHE STRING "The most that the model may amplify a disturbance")

# Runs in every build. The cache goes by content, so an unchanged model is not solved again.
add_custom_target(certify_model
  COMMAND "${RNNSDP}" certify "${CMAKE_CURRENT_SOURCE_DIR}/models/tank.onnx"
          --horizon Unbounded --max-lipschitz "${MAX_LIPSCHITZ}"
          --cache rnnsdp/cache --witness rnnsdp/tank.witness.json
          --sarif rnnsdp/tank.sarif --report rnnsdp/tank.html
  VERBATIM)

add_executable(firmware src/main.c src/tank_model.c)
add_dependencies(firmware certify_model)
if(UNIX)
  target_link_libraries(firmware PRIVATE m)
endif()
