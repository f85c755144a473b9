# srsRAN_4G: a handset flies from one cell of an srsENB to its other, at 15 m/s, in 40 s.
# docs/stacks.md has the settings of srsENB and srsUE.
version: 2
samp_rate: 5.76e6
paused: true  # type paused=false once the handset has attached
rx_gain_db: 0  # its receivers take floats, and its RSRP then holds the whole loss
radios:  # from is a radio's tx_port, and to is its rx_port
  west:
    from: tcp://127.0.0.1:2000
    to: tcp://127.0.0.1:2101
    clock: enb  # one program runs both cells
    tx_power_dbm: 20
    tx_level_dbfs: 64.5  # srsENB's level under load
    snr_db: 40  # of the uplink, at the start
  east:
    from: tcp://127.0.0.1:2010
    to: tcp://127.0.0.1:2111
    clock: enb
    tx_power_dbm: 20
    tx_level_dbfs: 64.5
    snr_db: 24  # it starts 16 dB further away, so its noise is the same
  drone:
    from: tcp://127.0.0.1:2001
    to: tcp://127.0.0.1:2100
    tx_level_dbfs: 58  # srsUE's level with a ping running
    noise_figure_db: 7
scenario:
  carrier_hz: 2.68 GHz
  track: {points_m: [[0, -300, -60], [0, 300, -60]], speed_mps: 15}
links:
  - ground: west
    uav: drone
    scenario: {ground: {position_m: [0, -400, -25]}}
    reverse_carrier_hz: 2.56 GHz
  - ground: east
    uav: drone
    scenario: {ground: {position_m: [0, 400, -25]}}
    reverse_carrier_hz: 2.56 GHz
