version: 1
samp_rate: 5.76e6
seed: 3
timeout_s: 5
latency_samples: 9
noise_dbfs: -40
radios:
  west:
    from: ["tcp://127.0.0.1:2000", "tcp://127.0.0.1:2002"]
    to: ["tcp://127.0.0.1:2001", "tcp://127.0.0.1:2003"]
    antennas: [{position_m: [0, 0, 0]}, {position_m: [0, 0.5, 0]}]
  east: {from: "tcp://127.0.0.1:2010"}
  drone: {from: "tcp://127.0.0.1:2020", to: "tcp://127.0.0.1:2021", snr_db: 30}
scenario: {carrier_hz: 2.68 GHz, uav_position_m: [0, 0, -50], path_loss: free_space}
links:
  - {ground: west, uav: drone, scenario: {ground: {position_m: [0, -30, -10]}}, reverse_carrier_hz: 2.56 GHz}
  - {ground: east, uav: drone, scenario: {ground: {position_m: [0, 96, -10]}}}
