version: 2
uavs:
- carrier_hz: 2400000000.0
  wobble: auto
  antenna_offset_m: 0.4
  k_factor: 11.5
  num_scatterers: 20
  los_aod_deg: 20.0
  angular_scale_rad: 1.0
  gain_db: 0.0
  delay_spread_s: 0.0
  scatterers: null
  antenna:
    position_m: null
    pattern: dipole
    axis: null
    exponent: 2.0
    polarisation: auto
    gain_dbi: null
    mount_deg: [0.0, 0.0, 0.0]
    null_floor_db: auto
    cross_polar_db: auto
    tracking: false
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: auto
  track:
    type: waypoints
    points_m:
    - [-100.0, 40.0, -30.0]
    - [300.0, 40.0, -30.0]
    speed_mps: 20.0
    acceleration_mps2: 5.0
    at_end: hold
    face: auto
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, -1.5]
    antenna: null
    reflection: null
    propagation_delay: false
    polarisation: auto
    scatter_radius_m: auto
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
    scatter_height_m: 35.0
  path_loss: {model: earth, los: null, shadowing: true, site_error_db: 3.0}
  profile: null
  airframe: auto
  doppler_spectrum: auto
  replay: null
  terrain: null
- carrier_hz: 868000000.0
  wobble: auto
  antenna_offset_m: 0.4
  k_factor: 11.5
  num_scatterers: 20
  los_aod_deg: 20.0
  angular_scale_rad: 1.0
  gain_db: 0.0
  delay_spread_s: 0.0
  scatterers: null
  antenna: null
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: auto
  track: null
  uav_position_m: [4884.0, 1538.0, -14.0]
  ground:
    position_m: [0.0, -10.0, -5.0]
    antenna: null
    reflection: null
    propagation_delay: false
    polarisation: auto
    scatter_radius_m: auto
    location_deg: [47.3975, 8.5455]
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
    scatter_height_m: 35.0
  path_loss: {model: earth, los: null, shadowing: true, site_error_db: 5.0}
  profile: null
  airframe: auto
  doppler_spectrum: auto
  replay: null
  terrain: hills-2.0.tif
- carrier_hz: 3500000000.0
  wobble: {type: still}
  antenna_offset_m: 0.4
  k_factor: 11.5
  num_scatterers: 20
  los_aod_deg: 20.0
  angular_scale_rad: 1.0
  gain_db: 0.0
  delay_spread_s: 1.0e-07
  scatterers: null
  antenna: null
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: null
  track: null
  uav_position_m: [200.0, 0.0, -50.0]
  ground:
    position_m: [0.0, 0.0, -25.0]
    antenna: null
    reflection: null
    propagation_delay: false
    polarisation: auto
    scatter_radius_m: auto
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
    scatter_height_m: 35.0
  path_loss: {model: uma_av, los: true, shadowing: false, site_error_db: 5.0}
  profile: tdl_a
  airframe: auto
  doppler_spectrum: geometric
  replay: null
  terrain: null
