# OpenAirInterface, 5G in TDD: a handset flies past its gNB's mast at 15 m/s, 60 m up, in 40 s.
# docs/stacks.md has the flags of the gNB and the handset.
version: 2
samp_rate: 15.36e6
paused: true  # type paused=false once the handset has attached
seed: 2  # the paused channel is near its mean level
radios:  # from is a radio's tx_channels, and to is its rx_channels
  gnb:
    from: tcp://127.0.0.1:2000
    to: tcp://127.0.0.1:2101
    tx_power_dbm: 30
    tx_level_dbfs: -43
    snr_db: 30  # of the uplink, at the start
  drone:
    from: tcp://127.0.0.1:2001
    to: tcp://127.0.0.1:2100
    noise_figure_db: 7
scenario:
  carrier_hz: 3.6 GHz
  track: {points_m: [[-300, 30, -60], [300, 30, -60]], speed_mps: 15}
  ground: {position_m: [0, 0, -25]}
links:
  - {ground: gnb, uav: drone}
