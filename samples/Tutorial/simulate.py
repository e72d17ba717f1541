"""Writes logs/heater.csv, the made-up log of an electric flow heater. It needs the package numpy."""
import numpy as np

ROWS = 600
SECONDS_PER_ROW = 2
RESISTANCE = 20  # ohm
WATER_HEAT = 4180  # J/K for each litre
HEAT_CAPACITY = 1500  # J/K, of the heater and the water in it

rng = np.random.default_rng(1)


def steps(low, high, rows_per_level):
    """A signal that jumps to a new random level at regular intervals."""
    return np.repeat(rng.uniform(low, high, ROWS // rows_per_level), rows_per_level)


voltage = steps(100, 230, rows_per_level=12)
current = voltage / RESISTANCE
flow = steps(1, 4, rows_per_level=20)
inlet = steps(10, 20, rows_per_level=30)

outlet = np.empty(ROWS)
temperature = inlet[0]
for row in range(ROWS):
    carried_off = flow[row] / 60 * WATER_HEAT * (temperature - inlet[row])
    temperature += SECONDS_PER_ROW * (voltage[row] * current[row] - carried_off) / HEAT_CAPACITY
    outlet[row] = temperature

# The standard deviation of each sensor's noise, in the order of the columns.
noise = rng.normal(0, [0.2, 0.01, 0.005, 0.02, 0.02], (ROWS, 5))
measured = np.column_stack([voltage, current, flow, inlet, outlet]) + noise
time = SECONDS_PER_ROW * np.arange(ROWS)
header = "time_s,voltage_V,current_A,flow_lpm,inlet_C,outlet_C"
np.savetxt("logs/heater.csv", np.column_stack([time, measured]), "%d,%.1f,%.3f,%.3f,%.2f,%.2f", header=header, comments="")
