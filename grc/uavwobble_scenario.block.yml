# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_scenario
label: UAV Scenario
category: '[UAV Wobble]/Flight'
flags:
- python
- show_id
parameters:
- id: source
  label: Scenario from
  dtype: enum
  default: fields
  options:
  - fields
  - file
  option_labels:
  - This dialog
  - A file
  hide: ${ 'part' }
- id: scenario_file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if (source == 'file') else 'all' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 6e9
  hide: ${ 'none' if (source == 'fields') else 'all' }
- id: warning
  label: Warning
  dtype: string
  default: low; 2.4 GHz = 2.4e9
  hide: ${ 'none' if (source == 'fields' and isinstance(carrier_hz, (int, float)) and carrier_hz < 1e+06)
    else 'all' }
- id: wobble
  label: Wobble
  dtype: enum
  default: auto
  options:
  - auto
  - still
  - gaussian
  - sinusoidal
  - wiener
  - log
  - expression
  option_labels:
  - Auto
  - Still
  - Gaussian
  - Sinusoidal
  - Wiener
  - Flight log
  - By name
  hide: ${ 'none' if (source == 'fields') else 'all' }
- id: wobble_name
  label: Wobble name
  dtype: raw
  default: '''sinusoidal'''
  hide: ${ 'none' if (source == 'fields' and wobble == 'expression') else 'all' }
- id: path
  label: Log
  dtype: file_open
  default: ''
  hide: ${ ('part' if str(path) == '' else 'none') if (source == 'fields' and (wobble in ('log', 'expression')))
    else 'all' }
- id: k_factor
  label: K (linear)
  dtype: real
  default: '11.5'
  hide: ${ 'none' if (source == 'fields' and k_unit == 'linear' and profile == 'none') else 'all' }
- id: k_factor_db
  label: K (dB)
  dtype: real
  default: '10.6'
  hide: ${ 'none' if (source == 'fields' and k_unit == 'db' and profile == 'none') else 'all' }
- id: track
  label: Track
  dtype: raw
  default: None
  hide: ${ ('part' if str(track) == 'None' else 'none') if (source == 'fields') else 'all' }
- id: ground
  label: Ground
  dtype: raw
  default: None
  hide: ${ ('part' if str(ground) == 'None' else 'none') if (source == 'fields') else 'all' }
- id: more_settings
  label: More settings
  dtype: enum
  default: changed
  options:
  - changed
  - flight
  - wobble
  - antenna
  - rays
  - all
  option_labels:
  - Those changed
  - Flight
  - Wobble and drift
  - Antenna
  - Rays
  - All
  hide: ${ 'part' }
- id: uav_position_m
  label: UAV NED (m)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ ('part' if str(uav_position_m) == '(0, 0, 0)' else 'none') if (source == 'fields') and (more_settings
    in ('flight', 'all') or not str(uav_position_m) == '(0, 0, 0)') else 'all' }
- id: velocity_mps
  label: Vel. NED (m/s)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ ('part' if str(velocity_mps) == '(0, 0, 0)' else 'none') if (source == 'fields') and (more_settings
    in ('flight', 'all') or not str(velocity_mps) == '(0, 0, 0)') else 'all' }
- id: airframe
  label: Airframe
  dtype: enum
  default: auto
  options:
  - auto
  - none
  - multirotor
  - fixed_wing
  option_labels:
  - Auto
  - Stays level
  - Multirotor
  - Fixed wing
  hide: ${ ('part' if str(airframe) == 'auto' else 'none') if (source == 'fields') and (more_settings
    in ('flight', 'all') or not str(airframe) == 'auto') else 'all' }
- id: airframe_drag_per_s
  label: Drag (1/s)
  dtype: real
  default: '0.15'
  hide: ${ ('part' if airframe_drag_per_s == 0.15 else 'none') if (source == 'fields' and airframe ==
    'multirotor') else 'all' }
- id: airframe_wind_mps
  label: Wind NED (m/s)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ ('part' if str(airframe_wind_mps) == '(0, 0, 0)' else 'none') if (source == 'fields' and airframe
    not in ('none', 'auto')) else 'all' }
- id: los_aod_deg
  label: LoS from down (deg)
  dtype: real
  default: '20'
  hide: ${ ('part' if los_aod_deg == 20 else 'none') if (source == 'fields' and None in (ground if isinstance(ground,
    (list, tuple)) else [ground])) and (more_settings in ('flight', 'all') or not los_aod_deg == 20) else
    'all' }
- id: los_azimuth_deg
  label: LoS from north (deg)
  dtype: real
  default: '0'
  hide: ${ ('part' if los_azimuth_deg == 0 else 'none') if (source == 'fields' and None in (ground if
    isinstance(ground, (list, tuple)) else [ground])) and (more_settings in ('flight', 'all') or not los_azimuth_deg
    == 0) else 'all' }
- id: amplitude
  label: Amplitude
  dtype: enum
  default: drawn
  options:
  - drawn
  - fixed
  option_labels:
  - Drawn
  - Fixed
  hide: ${ 'part' if (source == 'fields' and (wobble in ('sinusoidal', 'expression') or wobble == 'auto'
    and not (ground or track))) and (more_settings in ('wobble', 'all') or not str(amplitude) == 'drawn')
    else 'all' }
- id: max_pitch_deg
  label: Largest pitch (deg)
  dtype: real
  default: '5'
  hide: ${ ('part' if max_pitch_deg == 5 else 'none') if (source == 'fields' and (wobble in ('sinusoidal',
    'expression') or wobble == 'auto' and not (ground or track)) and amplitude == 'drawn') and (more_settings
    in ('wobble', 'all') or not max_pitch_deg == 5) else 'all' }
- id: amplitude_deg
  label: Pitch amplitude (deg)
  dtype: real
  default: '5'
  hide: ${ 'none' if (source == 'fields' and (wobble in ('sinusoidal', 'expression') or wobble == 'auto'
    and not (ground or track)) and amplitude == 'fixed') else 'all' }
- id: freq_hz
  label: Frequency (Hz)
  dtype: raw
  default: (5, 25)
  hide: ${ ('part' if str(freq_hz) == '(5, 25)' else 'none') if (source == 'fields' and (wobble in ('sinusoidal',
    'expression') or wobble == 'auto' and not (ground or track))) and (more_settings in ('wobble', 'all')
    or not str(freq_hz) == '(5, 25)') else 'all' }
- id: rms_deg
  label: RPY RMS (deg)
  dtype: raw
  default: (1, 1, 0.5)
  hide: ${ ('part' if str(rms_deg) == '(1, 1, 0.5)' else 'none') if (source == 'fields' and (wobble in
    ('gaussian', 'expression') or wobble == 'auto' and (ground or track))) and (more_settings in ('wobble',
    'all') or not str(rms_deg) == '(1, 1, 0.5)') else 'all' }
- id: band_hz
  label: Band (Hz)
  dtype: raw
  default: (0.1, 2)
  hide: ${ ('part' if str(band_hz) == '(0.1, 2)' else 'none') if (source == 'fields' and (wobble in ('gaussian',
    'expression') or wobble == 'auto' and (ground or track))) and (more_settings in ('wobble', 'all')
    or not str(band_hz) == '(0.1, 2)') else 'all' }
- id: spectrum
  label: Spectrum (Hz, roll, pitch, yaw)
  dtype: raw
  default: None
  hide: ${ 'part' if (source == 'fields' and (wobble in ('gaussian', 'expression') or wobble == 'auto'
    and (ground or track))) and (more_settings in ('wobble', 'all') or not str(spectrum) == 'None') else
    'all' }
- id: diffusion_rad2_per_s
  label: Diffusion (rad^2/s)
  dtype: real
  default: '1'
  hide: ${ ('part' if diffusion_rad2_per_s == 1 else 'none') if (source == 'fields' and (wobble in ('wiener',
    'expression'))) and (more_settings in ('wobble', 'all') or not diffusion_rad2_per_s == 1) else 'all'
    }
- id: start_s
  label: Log start (s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(start_s) == 'None' else 'none') if (source == 'fields' and (wobble in ('log',
    'expression'))) and (more_settings in ('wobble', 'all') or not str(start_s) == 'None') else 'all'
    }
- id: end_s
  label: Log end (s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(end_s) == 'None' else 'none') if (source == 'fields' and (wobble in ('log',
    'expression'))) and (more_settings in ('wobble', 'all') or not str(end_s) == 'None') else 'all' }
- id: log_track
  label: Fly its track too
  dtype: bool
  default: 'False'
  hide: ${ ('part' if log_track == False else 'none') if (source == 'fields' and (wobble in ('log', 'expression')))
    and (more_settings in ('wobble', 'all') or not log_track == False) else 'all' }
- id: remove_mean
  label: Remove mean attitude
  dtype: bool
  default: 'False'
  hide: ${ 'part' if (source == 'fields' and (wobble in ('log', 'expression'))) and (more_settings in
    ('wobble', 'all') or not remove_mean == False) else 'all' }
- id: at_end
  label: At the log's end
  dtype: enum
  default: repeat
  options:
  - repeat
  - hold
  option_labels:
  - Repeat
  - Hold
  hide: ${ ('part' if str(at_end) == 'repeat' else 'none') if (source == 'fields' and (wobble in ('log',
    'expression'))) and (more_settings in ('wobble', 'all') or not str(at_end) == 'repeat') else 'all'
    }
- id: log_options
  label: Log options
  dtype: raw
  default: '{}'
  hide: ${ 'part' if (source == 'fields' and (wobble in ('log', 'expression'))) and (more_settings in
    ('wobble', 'all') or not str(log_options) == '{}') else 'all' }
- id: drift
  label: Drift
  dtype: raw
  default: '''auto'''
  hide: ${ ('part' if str(drift) == 'auto' else 'none') if (source == 'fields') and (more_settings in
    ('wobble', 'all') or not str(drift) == 'auto') else 'all' }
- id: drift_rms_m
  label: Drift, RMS distance (m; NED)
  dtype: raw
  default: (0.15, 0.15, 0.05)
  hide: ${ 'part' if (source == 'fields' and True in (drift if isinstance(drift, (list, tuple)) else [drift]))
    else 'all' }
- id: drift_speed_rms_mps
  label: Drift, RMS speed (m/s; NED)
  dtype: raw
  default: (0.08, 0.08, 0.03)
  hide: ${ 'part' if (source == 'fields' and True in (drift if isinstance(drift, (list, tuple)) else [drift]))
    else 'all' }
- id: drift_fast_rms_m
  label: Fast part, distance (m; NED)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ 'part' if (source == 'fields' and True in (drift if isinstance(drift, (list, tuple)) else [drift]))
    else 'all' }
- id: drift_fast_speed_rms_mps
  label: Fast part, speed (m/s; NED)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ 'part' if (source == 'fields' and True in (drift if isinstance(drift, (list, tuple)) else [drift]))
    else 'all' }
- id: antenna_offset_m
  label: Antenna arm (m)
  dtype: real
  default: '0.4'
  hide: ${ ('part' if antenna_offset_m == 0.4 else 'none') if (source == 'fields') and (more_settings
    in ('antenna', 'all') or not antenna_offset_m == 0.4) else 'all' }
- id: pattern
  label: Antenna
  dtype: enum
  default: none
  options:
  - none
  - isotropic
  - dipole
  - patch
  - table
  - variable
  option_labels:
  - The paper's
  - Isotropic
  - Dipole
  - Patch
  - Table
  - A variable
  hide: ${ ('part' if str(pattern) == 'none' else 'none') if (source == 'fields') and (more_settings in
    ('antenna', 'all') or not str(pattern) == 'none') else 'all' }
- id: antenna
  label: Antenna id
  dtype: raw
  default: None
  hide: ${ 'none' if (source == 'fields' and pattern == 'variable') else 'all' }
- id: position_m
  label: Position (m; forward, right, down)
  dtype: raw
  default: None
  hide: ${ 'part' if (source == 'fields' and pattern not in ('none', 'variable')) and (more_settings in
    ('antenna', 'all') or not str(position_m) == 'None') else 'all' }
- id: axis
  label: Axis (forward, right, down)
  dtype: raw
  default: None
  hide: ${ 'part' if (source == 'fields' and pattern not in ('none', 'variable') and pattern != 'isotropic')
    else 'all' }
- id: exponent
  label: Patch exponent
  dtype: real
  default: '2'
  hide: ${ ('part' if exponent == 2 else 'none') if (source == 'fields' and pattern not in ('none', 'variable')
    and pattern == 'patch') else 'all' }
- id: pattern_table
  label: Pattern (deg from axis, dB)
  dtype: raw
  default: '[(0, 0), (60, -6), (180, -30)]'
  hide: ${ 'part' if (source == 'fields' and pattern not in ('none', 'variable') and pattern == 'table')
    else 'all' }
- id: k_unit
  label: Rician K given
  dtype: enum
  default: linear
  options:
  - linear
  - db
  option_labels:
  - Linear
  - In dB
  hide: ${ 'part' if (source == 'fields' and profile == 'none') and (more_settings in ('rays', 'all')
    or not str(k_unit) == 'linear') else 'all' }
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '0'
  hide: ${ ('part' if gain_db == 0 else 'none') if (source == 'fields') and (more_settings in ('rays',
    'all') or not gain_db == 0) else 'all' }
- id: num_scatterers
  label: Scatterers
  dtype: real
  default: '20'
  hide: ${ ('part' if num_scatterers == 20 else 'none') if (source == 'fields') and (more_settings in
    ('rays', 'all') or not num_scatterers == 20) else 'all' }
- id: angular_scale_rad
  label: Angular scale (rad)
  dtype: real
  default: '1'
  hide: ${ ('part' if angular_scale_rad == 1 else 'none') if (source == 'fields' and None in (ground if
    isinstance(ground, (list, tuple)) else [ground])) and (more_settings in ('rays', 'all') or not angular_scale_rad
    == 1) else 'all' }
- id: scatterers
  label: Given scatterers
  dtype: raw
  default: None
  hide: ${ 'part' if (source == 'fields') and (more_settings in ('rays', 'all') or not str(scatterers)
    == 'None') else 'all' }
- id: profile
  label: 3GPP profile
  dtype: enum
  default: none
  options:
  - none
  - tdl_a
  - tdl_b
  - tdl_c
  - tdl_d
  - tdl_e
  - rma_av
  - uma_av
  option_labels:
  - None
  - TDL-A
  - TDL-B
  - TDL-C
  - TDL-D
  - TDL-E
  - RMa-AV (CDL-D)
  - UMa-AV (CDL-D)
  hide: ${ ('part' if str(profile) == 'none' else 'none') if (source == 'fields') and (more_settings in
    ('rays', 'all') or not str(profile) == 'none') else 'all' }
- id: delay_spread_s
  label: Delay spread (s)
  dtype: real
  default: '0'
  hide: ${ ('part' if delay_spread_s == 0 else 'none') if (source == 'fields') and (more_settings in ('rays',
    'all') or not delay_spread_s == 0) else 'all' }
- id: doppler_spectrum
  label: Doppler spectrum
  dtype: enum
  default: auto
  options:
  - auto
  - geometric
  - jakes
  option_labels:
  - Auto
  - From the geometry
  - Jakes (TR 38.901)
  hide: ${ ('part' if str(doppler_spectrum) == 'auto' else 'none') if (source == 'fields' and profile
    != 'none') else 'all' }
- id: warning_elsewhere
  label: The rest is set in
  dtype: string
  default: the variable or file
  hide: ${ 'part' if (source != 'fields' and more_settings in ('flight', 'wobble', 'antenna', 'rays',
    'all')) else 'all' }
asserts:
- ${ uavwobble.grc.is_valid(locals(), uavwobble.grc.scenario) }
value: ${ uavwobble.grc.preview(locals(), uavwobble.grc.scenario) }
templates:
  imports: from gnuradio import uavwobble
  var_make: 'self.${id} = ${id} = uavwobble.grc.scenario({''source'': ''${source}'', ''scenario_file'':
    ${scenario_file}, ''carrier_hz'': ${carrier_hz}, ''wobble'': ''${wobble}'', ''wobble_name'': ${wobble_name},
    ''amplitude'': ''${amplitude}'', ''rms_deg'': ${rms_deg}, ''band_hz'': ${band_hz}, ''spectrum'': ${spectrum},
    ''max_pitch_deg'': ${max_pitch_deg}, ''freq_hz'': ${freq_hz}, ''amplitude_deg'': ${amplitude_deg},
    ''diffusion_rad2_per_s'': ${diffusion_rad2_per_s}, ''path'': ${path}, ''start_s'': ${start_s}, ''end_s'':
    ${end_s}, ''log_track'': ${log_track}, ''remove_mean'': ${remove_mean}, ''at_end'': ''${at_end}'',
    ''log_options'': ${log_options}, ''antenna_offset_m'': ${antenna_offset_m}, ''k_unit'': ''${k_unit}'',
    ''k_factor'': ${k_factor}, ''k_factor_db'': ${k_factor_db}, ''num_scatterers'': ${num_scatterers},
    ''los_aod_deg'': ${los_aod_deg}, ''angular_scale_rad'': ${angular_scale_rad}, ''gain_db'': ${gain_db},
    ''delay_spread_s'': ${delay_spread_s}, ''scatterers'': ${scatterers}, ''pattern'': ''${pattern}'',
    ''antenna'': ${antenna}, ''position_m'': ${position_m}, ''axis'': ${axis}, ''exponent'': ${exponent},
    ''pattern_table'': ${pattern_table}, ''los_azimuth_deg'': ${los_azimuth_deg}, ''velocity_mps'': ${velocity_mps},
    ''drift'': ${drift}, ''drift_rms_m'': ${drift_rms_m}, ''drift_speed_rms_mps'': ${drift_speed_rms_mps},
    ''drift_fast_rms_m'': ${drift_fast_rms_m}, ''drift_fast_speed_rms_mps'': ${drift_fast_speed_rms_mps},
    ''track'': ${track}, ''uav_position_m'': ${uav_position_m}, ''ground'': ${ground}, ''profile'': ''${profile}'',
    ''airframe'': ''${airframe}'', ''airframe_drag_per_s'': ${airframe_drag_per_s}, ''airframe_wind_mps'':
    ${airframe_wind_mps}, ''doppler_spectrum'': ''${doppler_spectrum}''})'
  callbacks:
  - 'self.set_${id}(uavwobble.grc.live(vars(self)[''${id}''], {''source'': ''${source}'', ''scenario_file'':
    ${scenario_file}, ''carrier_hz'': ${carrier_hz}, ''wobble'': ''${wobble}'', ''wobble_name'': ${wobble_name},
    ''amplitude'': ''${amplitude}'', ''rms_deg'': ${rms_deg}, ''band_hz'': ${band_hz}, ''spectrum'': ${spectrum},
    ''max_pitch_deg'': ${max_pitch_deg}, ''freq_hz'': ${freq_hz}, ''amplitude_deg'': ${amplitude_deg},
    ''diffusion_rad2_per_s'': ${diffusion_rad2_per_s}, ''path'': ${path}, ''start_s'': ${start_s}, ''end_s'':
    ${end_s}, ''log_track'': ${log_track}, ''remove_mean'': ${remove_mean}, ''at_end'': ''${at_end}'',
    ''log_options'': ${log_options}, ''antenna_offset_m'': ${antenna_offset_m}, ''k_unit'': ''${k_unit}'',
    ''k_factor'': ${k_factor}, ''k_factor_db'': ${k_factor_db}, ''num_scatterers'': ${num_scatterers},
    ''los_aod_deg'': ${los_aod_deg}, ''angular_scale_rad'': ${angular_scale_rad}, ''gain_db'': ${gain_db},
    ''delay_spread_s'': ${delay_spread_s}, ''scatterers'': ${scatterers}, ''pattern'': ''${pattern}'',
    ''antenna'': ${antenna}, ''position_m'': ${position_m}, ''axis'': ${axis}, ''exponent'': ${exponent},
    ''pattern_table'': ${pattern_table}, ''los_azimuth_deg'': ${los_azimuth_deg}, ''velocity_mps'': ${velocity_mps},
    ''drift'': ${drift}, ''drift_rms_m'': ${drift_rms_m}, ''drift_speed_rms_mps'': ${drift_speed_rms_mps},
    ''drift_fast_rms_m'': ${drift_fast_rms_m}, ''drift_fast_speed_rms_mps'': ${drift_fast_speed_rms_mps},
    ''track'': ${track}, ''uav_position_m'': ${uav_position_m}, ''ground'': ${ground}, ''profile'': ''${profile}'',
    ''airframe'': ''${airframe}'', ''airframe_drag_per_s'': ${airframe_drag_per_s}, ''airframe_wind_mps'':
    ${airframe_wind_mps}, ''doppler_spectrum'': ''${doppler_spectrum}''}, uavwobble.grc.scenario))'
documentation: |-
  A variable that describes one UAV's link, or a swarm's from a file. Channels and theory curves share it: set their "Scenario from" to "A variable", and give this id.

  Parameters:
    File: YAML or JSON, or paths to replay (.npz, .mat)
    Carrier (Hz): carrier frequency
    Wobble: Auto is a real hover's Gaussian with a Ground or a Track, and otherwise the paper's Sinusoidal
    Wobble name: 'auto', 'sinusoidal', 'wiener', 'gaussian', 'log' or 'still', as from a chooser
    Log: PX4 .ulg, ArduPilot .bin, .log or .tlog, or CSV
    K (linear): Rician K: line-of-sight power over scattered power; inf leaves no scatterers
    K (dB): Rician K in dB
    Track: None, or the id of a UAV Track variable
    Ground: None, or the id of a UAV Ground Station variable. It sets the angles, in place of the LoS fields
    More settings: unfolds a group of the fields below. One that is not at its default always shows
    UAV NED (m): north, east, down; the UAV's start, to which a track adds; up is negative
    Vel. NED (m/s): north, east, down; the UAV's steady velocity
    Airframe: leans the aircraft as its course demands. Auto leans one that has a Track
    Drag (1/s): a multirotor's deceleration over its airspeed
    Wind NED (m/s): the air's velocity; a north wind is negative
    LoS from down (deg): the direct ray's angle from straight down
    LoS from north (deg): the direct ray's azimuth, from north towards east
    Amplitude: the paper draws it once a flight, evenly within the largest pitch
    Largest pitch (deg): A is drawn evenly between plus and minus this
    Pitch amplitude (deg): fixes A, in place of the largest pitch
    Frequency (Hz): low, high; F is drawn evenly from this range; one number fixes it
    RPY RMS (deg): roll, pitch, yaw; the size of the wobble
    Band (Hz): low, high; the edges of its spectrum
    Spectrum (Hz, roll, pitch, yaw): from, roll, pitch, yaw; rows of a frequency in Hz and the relative densities from there up; None is flat
    Diffusion (rad^2/s): b: how fast the pitch's variance grows
    Log start (s): from the first attitude sample; None is the start
    Fly its track too: replays the whole flight. The Track must then be None
    Log options: for an ambiguous file, as in {'angle_unit': 'deg', 'time_unit': 'ms', 'columns': {'pitch': 'imu2.p'}}
    Drift: the slow wander of a real hover. True takes the fields below. Auto adds the usual one to Gaussian wobble with a Ground or a Track
    Drift, RMS distance (m; NED): how far the UAV wanders
    Drift, RMS speed (m/s; NED): how fast it wanders
    Fast part, distance (m; NED): the part of the RMS distance that is fast
    Fast part, speed (m/s; NED): that part's RMS speed
    Antenna arm (m): how far forward of the centre the antenna is
    Antenna: any but the paper's selects the exact geometry, which Wiener wobble cannot have
    Antenna id: a UAV Antenna variable, which can have a polarisation, a mount and a file's pattern
    Position (m; forward, right, down): from the centre of rotation; None is the end of the antenna arm
    Axis (forward, right, down): a dipole's wire, or the boresight; None is down, or not aimed
    Patch exponent: a patch's power gain is cos(angle) to this power, and 0 behind it
    Rician K given: K is line-of-sight power over scattered power. The paper's 11.5 is linear, and is 10.6 dB. A 3GPP profile brings its own
    Gain (dB): mean power gain
    Scatterers: how many scatterers are drawn; 0 leaves the line of sight alone
    Angular scale (rad): how slowly scatterers weaken away from the line of sight
    Given scatterers: a list of Scatterer to use instead of drawn ones
    3GPP profile: a TDL profile at the delay spread, or an aerial CDL-D preset
    Delay spread (s): the RMS delay spread of the mean profile, line of sight included
    Doppler spectrum: of a TDL profile's taps; auto is TR 38.901's jakes, but geometric in the paper's hover

  The model is that of Banagar, Dhillon and Molisch, "Impact of UAV Wobbling on the Air-to-Ground Wireless Channel", arXiv:2004.02771.
file_format: 1
