# srsRAN_4G: a handset flies past its cell's mast at 15 m/s, 60 m up, in 40 s.
# docs/stacks.md has the settings of srsENB and srsUE.
version: 2
samp_rate: 5.76e6
paused: true  # type paused=false once the handset has attached
rx_gain_db: 0  # its receivers take floats, and its RSRP then holds the whole loss
radios:  # from is a radio's tx_port, and to is its rx_port
  cell:
    from: tcp://127.0.0.1:2000
    to: tcp://127.0.0.1:2101
    tx_power_dbm: 20
    tx_level_dbfs: 64.5  # srsENB's level under load
    snr_db: 30  # of the uplink, at the start
  drone:
    from: tcp://127.0.0.1:2001
    to: tcp://127.0.0.1:2100
    tx_level_dbfs: 58  # srsUE's level with a ping running
    noise_figure_db: 7
scenario:
  carrier_hz: 2.68 GHz
  track: {points_m: [[-300, 30, -60], [300, 30, -60]], speed_mps: 15}
  ground: {position_m: [0, 0, -25]}
links:
  - {ground: cell, uav: drone, reverse_carrier_hz: 2.56 GHz}
