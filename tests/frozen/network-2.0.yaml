version: 2
samp_rate: 5.76e6
tx_power_dbm: 23
tx_level_dbfs: -20
noise_figure_db: 7
radios:
  cell: {from: "tcp://127.0.0.1:2000", to: "tcp://127.0.0.1:2001"}
  drone: {from: "tcp://127.0.0.1:2010", to: "tcp://127.0.0.1:2011"}
scenario: {carrier_hz: 3 GHz, ground: {position_m: [0, 0, -25]}}
links:
  - {ground: cell, uav: drone, scenario: {uav_position_m: [1000, 0, -25]}}
