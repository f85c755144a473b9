version: 1
uavs:
- carrier_hz: 3500000000.0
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
    polarisation: linear
    gain_dbi: null
    mount_deg: [10.0, 0.0, 0.0]
    null_floor_db: -25.0
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: null
  track:
    type: circle
    centre_m: [0.0, 90.0, -50.0]
    radius_m: 30.0
    speed_mps: 15.0
    clockwise: true
    face: travel
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, -20.0]
    antenna:
      position_m: null
      pattern: dipole
      axis: [0.0, 0.0, 1.0]
      exponent: 2.0
      polarisation: linear
      gain_dbi: null
      mount_deg: [0.0, 0.0, 0.0]
      null_floor_db: null
    reflection: wet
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
  airframe:
    kind: multirotor
    drag_per_s: 0.15
    wind_mps: [4.0, 0.0, 0.0]
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 3500000000.0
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
    pattern:
      theta_deg: [0.0, 30.0, 60.0, 90.0, 120.0, 150.0, 180.0]
      phi_deg: [0.0, 45.0, 90.0, 135.0, 180.0, 225.0, 270.0, 315.0]
      e_theta:
        real:
        - [0.906, 0.641, 0.0, -0.641, -0.906, -0.641, -0.0, 0.641]
        - [0.74, 0.539, 0.0, -0.539, -0.74, -0.539, -0.0, 0.539]
        - [0.378, 0.293, 0.0, -0.293, -0.378, -0.293, -0.0, 0.293]
        - [0.0, 0.0, 0.0, -0.0, -0.0, -0.0, -0.0, 0.0]
        - [-0.378, -0.293, -0.0, 0.293, 0.378, 0.293, 0.0, -0.293]
        - [-0.74, -0.539, -0.0, 0.539, 0.74, 0.539, 0.0, -0.539]
        - [-0.906, -0.641, -0.0, 0.641, 0.906, 0.641, 0.0, -0.641]
        imag:
        - [0.0, -0.641, -0.906, -0.641, -0.0, 0.641, 0.906, 0.641]
        - [0.0, -0.539, -0.74, -0.539, -0.0, 0.539, 0.74, 0.539]
        - [0.0, -0.293, -0.378, -0.293, -0.0, 0.293, 0.378, 0.293]
        - [0.0, -0.0, -0.0, -0.0, -0.0, 0.0, 0.0, 0.0]
        - [0.0, 0.293, 0.378, 0.293, 0.0, -0.293, -0.378, -0.293]
        - [0.0, 0.539, 0.74, 0.539, 0.0, -0.539, -0.74, -0.539]
        - [0.0, 0.641, 0.906, 0.641, 0.0, -0.641, -0.906, -0.641]
      e_phi:
        real:
        - [0.0, -0.641, -0.906, -0.641, -0.0, 0.641, 0.906, 0.641]
        - [0.0, -0.622, -0.906, -0.622, -0.0, 0.622, 0.906, 0.622]
        - [0.0, -0.586, -0.906, -0.586, -0.0, 0.586, 0.906, 0.586]
        - [0.0, -0.569, -0.906, -0.569, -0.0, 0.569, 0.906, 0.569]
        - [0.0, -0.586, -0.906, -0.586, -0.0, 0.586, 0.906, 0.586]
        - [0.0, -0.622, -0.906, -0.622, -0.0, 0.622, 0.906, 0.622]
        - [0.0, -0.641, -0.906, -0.641, -0.0, 0.641, 0.906, 0.641]
        imag:
        - [-0.906, -0.641, -0.0, 0.641, 0.906, 0.641, 0.0, -0.641]
        - [-0.906, -0.622, -0.0, 0.622, 0.906, 0.622, 0.0, -0.622]
        - [-0.906, -0.586, -0.0, 0.586, 0.906, 0.586, 0.0, -0.586]
        - [-0.906, -0.569, -0.0, 0.569, 0.906, 0.569, 0.0, -0.569]
        - [-0.906, -0.586, -0.0, 0.586, 0.906, 0.586, 0.0, -0.586]
        - [-0.906, -0.622, -0.0, 0.622, 0.906, 0.622, 0.0, -0.622]
        - [-0.906, -0.641, -0.0, 0.641, 0.906, 0.641, 0.0, -0.641]
    axis: [0.0, 0.0, 1.0]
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
    face: travel
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, -20.0]
    antenna:
      position_m: null
      pattern: patch
      axis: [0.0, 1.0, -0.5]
      exponent: 2.0
      polarisation: rhcp
      gain_dbi: 7.0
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
  path_loss: {model: free_space, los: true, shadowing: false}
  profile: uma_av
  airframe:
    kind: fixed_wing
    drag_per_s: 0.15
    wind_mps: [0.0, 0.0, 0.0]
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 3500000000.0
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
  delay_spread_s: 3.0e-07
  scatterers: null
  antenna:
    position_m: null
    pattern:
      theta_deg: [0.0, 30.0, 60.0, 90.0, 120.0, 150.0, 180.0]
      phi_deg: [0.0, 45.0, 90.0, 135.0, 180.0, 225.0, 270.0, 315.0]
      gain_dbi:
      - [0.0, 0.0, 0.0, -0.0, -0.0, -0.0, -0.0, 0.0]
      - [1.5, 1.06, 0.0, -1.06, -1.5, -1.06, -0.0, 1.06]
      - [2.6, 1.84, 0.0, -1.84, -2.6, -1.84, -0.0, 1.84]
      - [3.0, 2.12, 0.0, -2.12, -3.0, -2.12, -0.0, 2.12]
      - [2.6, 1.84, 0.0, -1.84, -2.6, -1.84, -0.0, 1.84]
      - [1.5, 1.06, 0.0, -1.06, -1.5, -1.06, -0.0, 1.06]
      - [0.0, 0.0, 0.0, -0.0, -0.0, -0.0, -0.0, 0.0]
    axis: [0.0, 0.0, 1.0]
    exponent: 2.0
    polarisation: null
    gain_dbi: null
    mount_deg: [0.0, 0.0, 0.0]
    null_floor_db: null
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift:
    rms_m: [0.15, 0.15, 0.05]
    speed_rms_mps: [0.08, 0.08, 0.03]
    fast_rms_m: [0.02, 0.02, 0.01]
    fast_speed_rms_mps: [0.05, 0.05, 0.02]
  track:
    type: circle
    centre_m: [0.0, 90.0, -50.0]
    radius_m: 30.0
    speed_mps: 15.0
    clockwise: true
    face: travel
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, -20.0]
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
  profile: tdl_c
  airframe: null
  doppler_spectrum: jakes
  replay: null
- carrier_hz: 3500000000.0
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
  delay_spread_s: 3.0e-07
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
    face: travel
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, 0.0]
    antenna:
      position_m: [0.2, 0.0, 0.1]
      pattern: isotropic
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
    track:
      type: circle
      centre_m: [200.0, 0.0, -30.0]
      radius_m: 40.0
      speed_mps: 10.0
      clockwise: true
      face: north
    wobble:
      type: gaussian
      rms_deg: [1.0, 1.0, 0.5]
      band_hz: [0.5, 10.0]
      spectrum: null
    drift:
      rms_m: [0.15, 0.15, 0.05]
      speed_rms_mps: [0.08, 0.08, 0.03]
      fast_rms_m: [0.0, 0.0, 0.0]
      fast_speed_rms_mps: [0.0, 0.0, 0.0]
    velocity_mps: [1.0, 0.0, 0.0]
    airframe:
      kind: multirotor
      drag_per_s: 0.15
      wind_mps: [0.0, 0.0, 0.0]
  path_loss: {model: free_space, los: true, shadowing: false}
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay: null
- carrier_hz: 3500000000.0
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
  antenna: null
  los_azimuth_deg: 0.0
  velocity_mps: [0.0, 0.0, 0.0]
  drift: null
  track:
    time_s: [0.0, 10.0]
    position_m:
    - [0.0, 50.0, -40.0]
    - [100.0, 50.0, -40.0]
    at_end: hold
    face: north
    velocity_mps: null
    origin_deg: [47.4, 8.5]
  uav_position_m: [0.0, 0.0, 0.0]
  ground:
    position_m: [0.0, 0.0, -9.0]
    antenna: null
    reflection: null
    propagation_delay: false
    polarisation: vertical
    scatter_radius_m: 50.0
    location_deg: [47.401, 8.5]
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
- carrier_hz: 3500000000.0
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
  track: null
  uav_position_m: [0.0, 0.0, 0.0]
  ground: null
  path_loss: null
  profile: null
  airframe: null
  doppler_spectrum: geometric
  replay:
    times_s: [0.0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09]
    real:
    - [-0.9870200157165527, -0.10406000167131424]
    - [-0.9670600295066833, -0.2520650029182434]
    - [-0.9381800293922424, -0.37468498945236206]
    - [-0.9006400108337402, -0.45956000685691833]
    - [-0.8547999858856201, -0.49814000725746155]
    - [-0.8010600209236145, -0.4865500032901764]
    - [-0.7399299740791321, -0.4259450137615204]
    - [-0.6719800233840942, -0.3224349915981293]
    - [-0.5978299975395203, -0.18645000457763672]
    - [-0.5181599855422974, -0.03167999908328056]
    imag:
    - [-0.16056999564170837, 0.4890500009059906]
    - [-0.25453001260757446, 0.4318149983882904]
    - [-0.3461399972438812, 0.33107998967170715]
    - [-0.43456000089645386, 0.19699500501155853]
    - [-0.5189700126647949, 0.04306500032544136]
    - [-0.598580002784729, -0.1151999980211258]
    - [-0.6726800203323364, -0.2618600130081177]
    - [-0.7405700087547302, -0.3821449875831604]
    - [-0.8016300201416016, -0.463934987783432]
    - [-0.8552899956703186, -0.49899500608444214]
    delays_s:
    - [3.3356409519815204e-07, 4.336333237575977e-07]
    - [3.341311541599889e-07, 4.333331160719193e-07]
    - [3.3469821312182576e-07, 4.3303290838624096e-07]
    - [3.352652720836626e-07, 4.327327007005626e-07]
    - [3.358323310454995e-07, 4.324324930148843e-07]
    - [3.3639939000733634e-07, 4.32132285329206e-07]
    - [3.369664489691732e-07, 4.3183207764352766e-07]
    - [3.3753350793101007e-07, 4.315318699578493e-07]
    - [3.381005668928469e-07, 4.31231662272171e-07]
    - [3.386676258546838e-07, 4.3093145458649264e-07]
    carrier_hz: 3500000000.0
