version: 1
samp_rate: 5.76e6
paused: true
threads: 2
pose_delay_s: 0.4
tx_power_dbm: 23
tx_level_dbfs: -20
noise_figure_db: 7
radios:
  cell: {from: "tcp://127.0.0.1:2000", to: "tcp://127.0.0.1:2001", rx_gain_db: 60, clock: cell}
  relay: {from: "tcp://127.0.0.1:2010", to: "tcp://127.0.0.1:2011", rx_gain_db: auto}
  scout:
    from: "tcp://127.0.0.1:2020"
    to: "tcp://127.0.0.1:2021"
    mavlink: {address: "udp:127.0.0.1:14550", system: 2}
scenario: {carrier_hz: 3 GHz, ground: {position_m: [0, 0, -25]}, path_loss: free_space}
links:
  - {ground: cell, uav: relay, scenario: {uav_position_m: [1000, 0, -25], velocity_mps: [20, 0, 0]}}
  - {ground: relay, uav: scout, scenario: {uav_position_m: [3000, 0, -25]}}
