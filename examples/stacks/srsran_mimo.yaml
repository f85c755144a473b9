# srsRAN_4G: 2 x 2 MIMO to a handset that passes its cell at 2 m/s, 30 m up, in 60 s.
# docs/stacks.md has the settings of srsENB and srsUE.
version: 2
samp_rate: 5.76e6
paused: true  # type paused=false once the handset has attached
seed: 2  # the paused channel carries two streams; with another seed it may not
rx_gain_db: 0  # its receivers take floats, and its RSRP then holds the whole loss
radios:  # from is a radio's tx_port0 and tx_port1, and to is its rx_port0 and rx_port1
  cell:
    from: ["tcp://127.0.0.1:2000", "tcp://127.0.0.1:2010"]
    to: ["tcp://127.0.0.1:2101", "tcp://127.0.0.1:2111"]
    antennas: [{position_m: [-0.25, 0, 0]}, {position_m: [0.25, 0, 0]}]
    tx_power_dbm: 20
    tx_level_dbfs: 67.3  # srsENB's level under load, of both ports together
    snr_db: 30  # of the uplink, at the start
  drone:
    from: ["tcp://127.0.0.1:2001", "tcp://127.0.0.1:2011"]
    to: ["tcp://127.0.0.1:2100", "tcp://127.0.0.1:2110"]
    antennas: [{position_m: [0.2, 0, 0]}, {position_m: [-0.2, 0, 0]}]
    tx_level_dbfs: 58  # srsUE's level with a ping running
    noise_figure_db: 7
scenario:
  carrier_hz: 2.68 GHz
  k_factor: 1  # with the default K, the direct ray leaves room for one stream
  track: {points_m: [[-60, 60, -30], [60, 60, -30]], speed_mps: 2}
  ground: {position_m: [0, 0, -25]}
links:
  - {ground: cell, uav: drone, reverse_carrier_hz: 2.56 GHz}
