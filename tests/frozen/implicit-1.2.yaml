version: 1
uavs:
- carrier_hz: 2400000000.0
  wobble:
    type: sinusoidal
    max_pitch_deg: 5.0
    freq_hz: [5.0, 25.0]
    amplitude_deg: null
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
  drift: null
  track:
    type: circle
    centre_m: [0.0, 90.0, -50.0]
    radius_m: 30.0
    speed_mps: 15.0
    clockwise: true
    face: north
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, -1.5]
    antenna: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
  path_loss: {model: free_space, los: true, shadowing: false}
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 2400000000.0
  wobble:
    type: gaussian
    rms_deg: [1.0, 1.0, 0.5]
    band_hz: [0.5, 10.0]
    spectrum: null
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
    axis: [0.0, 0.0, 1.0]
    exponent: 2.0
    polarisation: null
    gain_dbi: null
    mount_deg: [0.0, 0.0, 0.0]
    null_floor_db: null
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: null
  track: null
  uav_position_m: [200.0, 0.0, -60.0]
  ground:
    position_m: [0.0, 0.0, -20.0]
    antenna:
      position_m: null
      pattern: dipole
      axis: [0.0, 1.0, 0.0]
      exponent: 2.0
      polarisation: null
      gain_dbi: null
      mount_deg: [0.0, 0.0, 0.0]
      null_floor_db: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
  path_loss: null
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 2400000000.0
  wobble:
    type: gaussian
    rms_deg: [1.0, 1.0, 0.5]
    band_hz: [0.5, 10.0]
    spectrum: null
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
    pattern: patch
    axis: [1.0, 0.0, 0.0]
    exponent: 2.0
    polarisation: null
    gain_dbi: null
    mount_deg: [0.0, 0.0, 0.0]
    null_floor_db: null
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: null
  track:
    type: circle
    centre_m: [0.0, 90.0, -50.0]
    radius_m: 30.0
    speed_mps: 15.0
    clockwise: true
    face: north
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, -20.0]
    antenna:
      position_m: null
      pattern: patch
      axis: [0.0, 1.0, 0.0]
      exponent: 2.0
      polarisation: null
      gain_dbi: 6.0
      mount_deg: [0.0, 0.0, 0.0]
      null_floor_db: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
  path_loss: null
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 2400000000.0
  wobble: {type: still}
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
  drift: null
  track: null
  uav_position_m: [200.0, 0.0, -60.0]
  ground:
    position_m: [0.0, 0.0, -20.0]
    antenna:
      position_m: null
      pattern: sector
      axis: [0.0, 0.0, 1.0]
      exponent: 2.0
      polarisation: null
      gain_dbi: null
      mount_deg: [0.0, 0.0, 0.0]
      null_floor_db: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
  path_loss: null
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 2400000000.0
  wobble: {type: still}
  antenna_offset_m: 0.4
  k_factor: inf
  num_scatterers: 20
  los_aod_deg: 20.0
  angular_scale_rad: 1.0
  gain_db: 0.0
  delay_spread_s: 0.0
  scatterers: null
  antenna:
    position_m: null
    pattern: dipole
    axis: [0.0, 0.0, 1.0]
    exponent: 2.0
    polarisation: linear
    gain_dbi: null
    mount_deg: [0.0, 0.0, 0.0]
    null_floor_db: -20.0
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: null
  track: null
  uav_position_m: [200.0, 0.0, -60.0]
  ground:
    position_m: [0.0, 0.0, -20.0]
    antenna:
      position_m: null
      pattern: dipole
      axis: [0.0, 1.0, 0.0]
      exponent: 2.0
      polarisation: linear
      gain_dbi: null
      mount_deg: [0.0, 0.0, 0.0]
      null_floor_db: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
  path_loss: null
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 2400000000.0
  wobble: {type: still}
  antenna_offset_m: 0.4
  k_factor: 1.0
  num_scatterers: 20
  los_aod_deg: 20.0
  angular_scale_rad: 1.0
  gain_db: 0.0
  delay_spread_s: 0.0
  scatterers: null
  antenna: null
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 20.0, 0.0]
  drift: null
  track: null
  uav_position_m: [200.0, 0.0, -300.0]
  ground:
    position_m: [0.0, 0.0, -300.0]
    antenna: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
  path_loss: null
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 2400000000.0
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
  velocity_mps: [0.0, 20.0, 0.0]
  drift: null
  track: null
  uav_position_m: [900.0, 0.0, -30.0]
  ground:
    position_m: [0.0, 0.0, -25.0]
    antenna: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: null
    track: null
    wobble: null
    drift: null
    velocity_mps: [0.0, 0.0, 0.0]
    airframe: null
  path_loss: {model: uma_av, los: true, shadowing: false}
  profile: tdl_c
  airframe: null
  doppler_spectrum: geometric
  replay: null
