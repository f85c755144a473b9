version: 1
carrier_hz: 3.5 GHz
uavs:
  - {wobble: still, k_factor: 1, delay_spread_s: 300 ns, velocity_mps: [12, -5, 1]}
  - {wobble: sinusoidal, carrier_hz: 28 GHz}
  - {wobble: wiener, carrier_hz: 6 GHz}
  - {wobble: wiener, k_factor: 2, delay_spread_s: 1 us}
  - {wobble: gaussian, drift: true, antenna: {position_m: [0.1, 0.05, 0.2], pattern: dipole, axis: [0.3, 0, 1]}}
  - wobble: {type: recorded, time_s: [0, 0.02, 0.05, 0.1], roll_deg: [0, 3, -2, 1], pitch_deg: [1, -2, 4, 0], yaw_deg: [10, 12, 15, 11]}
    track: {time_s: [0, 0.03, 0.06, 0.1], position_m: [[0, 0, 0], [0.2, 0, 0], [0.3, 0.2, -0.1], [0.1, 0.3, 0]], at_end: repeat}
    antenna: {pattern: [[0, 3], [60, 0], [120, -12], [180, -25]]}
    scatterers: [{aod_deg: 50, delay_s: 130 ns}, {aod_deg: 80, azimuth_deg: 120, delay_s: 2.3 us, power_db: -3}]
    k_factor: 1
  - {profile: tdl_a, delay_spread_s: 100 ns, velocity_mps: [10, 0, 0]}
  - {profile: tdl_b, delay_spread_s: 300 ns, wobble: gaussian, antenna: {pattern: patch}}
  - profile: tdl_c
    delay_spread_s: 100 ns
    wobble: gaussian
    antenna: {pattern: dipole}
    track: {points_m: [[-40, 60, -80], [300, 60, -80]], speed_mps: 20}
    ground: {position_m: [0, 0, -25]}
    path_loss: {model: uma_av, shadowing: true}
  - {profile: tdl_d, delay_spread_s: 100 ns, wobble: wiener, uav_position_m: [70, 20, -40], ground: true, path_loss: free_space}
  - {profile: tdl_e, delay_spread_s: 30 ns, wobble: still, drift: true}
  - profile: rma_av
    uav_position_m: [500, 100, -30]
    velocity_mps: [-20, 5, 0]
    ground: {position_m: [0, 0, -35]}
    path_loss: {model: rma_av, los: false}
  - profile: uma_av
    wobble: gaussian
    antenna: {pattern: dipole}
    track: {centre_m: [200, 0, -60], radius_m: 30, speed_mps: 15, face: travel}
    ground: {position_m: [0, 0, -25], antenna: {position_m: [0, 0.3, 0], pattern: sector, axis: [1, 0, 0.1]}}
    path_loss: {model: uma_av, los: drawn, shadowing: true}
  - {uav_position_m: [90, 0, -40], velocity_mps: [15, 0, 0], k_factor: inf, ground: {position_m: [0, 0, -30], reflection: wet}}
  - wobble: gaussian
    uav_position_m: [200, 50, -30]
    ground: {position_m: [0, 0, -20], reflection: concrete, polarisation: horizontal, antenna: {pattern: patch, axis: [1, 0, 0]}}
  - {uav_position_m: [1234, 0, -100], velocity_mps: [30, 0, 0], ground: {propagation_delay: true}, path_loss: free_space}
  - wobble: gaussian
    k_factor: 1
    delay_spread_s: 500 ns
    track: {points_m: [[100, 0, -50], [100, 200, -50]], speed_mps: 25}
    ground: {position_m: [0, 0, -10], antenna: {pattern: dipole}}
    path_loss: {model: umi_av, shadowing: true}
  - uav_position_m: [30, 0, -50]
    velocity_mps: [0, 10, 0]
    k_factor: 1
    scatterers: [{aod_deg: 40, azimuth_deg: 170}, {aod_deg: 70, azimuth_deg: 60, delay_s: 400 ns}]
    ground: true
