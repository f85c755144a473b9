version: 1
carrier_hz: 3.5 GHz
uavs:
  - wobble: {type: gaussian, band_hz: [0, 8], spectrum: [[0, 4, 4, 1], [2, 1, 1, 0]]}
    drift: {rms_m: [0.2, 0.1, 0.05], speed_rms_mps: [0.3, 0.2, 0.1]}
  - track: {type: samples, time_s: [0, 0.4, 1], position_m: [[0, 0, 0], [1, 0, 0], [2, 1, -1]], at_end: repeat}
    profile: tdl_c
    delay_spread_s: 10 us
    num_scatterers: 6
  - wobble: wiener
    track: {type: waypoints, points_m: [[-4, 30, -60], [6, 30, -60], [6, 90, -60]], speed_mps: 10, acceleration_mps2: 20}
    ground: {position_m: [0, 0, -25], scatter_radius_m: 30}
    path_loss: free_space
  - track: {type: circle, centre_m: [300, 0, -50], radius_m: 20, speed_mps: 12, clockwise: false, face: travel}
    antenna: {pattern: dipole}
    delay_spread_s: 2 us
    ground:
      position_m: [0, 0, -10]
      antenna: {position_m: [0, 0.5, 0], pattern: sector, axis: [1, 0, 0.1]}
      reflection: medium_dry
      polarisation: horizontal
      propagation_delay: true
  - uav_position_m: [900, 0, -30]
    velocity_mps: [0, 25, 0]
    ground_position_m: [0, 0, -25]
    path_loss: {model: uma_av, los: drawn, shadowing: true}
    profile: uma_av
