# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_ground
label: UAV Ground Station
category: '[UAV Wobble]/Flight'
flags:
- python
- show_id
parameters:
- id: warning_unused
  label: Warning
  dtype: string
  default: no channel uses it
  hide: ${ 'none' if (False) else 'all' }
- id: position_m
  label: At NED (m)
  dtype: raw
  default: (0, 0, -1.5)
  hide: ${ 'none' }
- id: model
  label: Path loss
  dtype: enum
  default: none
  options:
  - none
  - earth
  - free_space
  - rma_av
  - uma_av
  - umi_av
  option_labels:
  - None
  - Earth
  - Free space
  - RMa-AV
  - UMa-AV
  - UMi-AV
  hide: ${ 'none' }
- id: terrain
  label: Terrain
  dtype: file_open
  default: ''
  hide: ${ ('part' if str(terrain) == '' else 'none') }
- id: los
  label: Line of sight
  dtype: raw
  default: None
  hide: ${ ('part' if str(los) == 'None' else 'none') if (model not in ('none', 'earth', 'free_space'))
    else 'all' }
- id: shadowing
  label: Shadowing
  dtype: bool
  default: 'True'
  hide: ${ ('part' if shadowing == True else 'none') if (model not in ('none', 'earth', 'free_space'))
    else 'all' }
- id: reflection
  label: Mirror ray
  dtype: enum
  default: none
  options:
  - none
  - very_dry
  - medium_dry
  - wet
  - concrete
  - metal
  option_labels:
  - None
  - Very dry
  - Medium dry
  - Wet
  - Concrete
  - Metal
  hide: ${ ('part' if str(reflection) == 'none' else 'none') }
- id: polarisation
  label: Polarisation
  dtype: enum
  default: auto
  options:
  - auto
  - vertical
  - horizontal
  option_labels:
  - Auto
  - Vertical
  - Horizontal
  hide: ${ ('part' if str(polarisation) == 'auto' else 'none') if (reflection != 'none') else 'all' }
- id: location_deg
  label: Lat, lon (deg)
  dtype: raw
  default: None
  hide: ${ ('part' if str(location_deg) == 'None' else 'none') }
- id: more_settings
  label: More settings
  dtype: enum
  default: changed
  options:
  - changed
  - rays
  - antenna
  - flight
  - wobble
  - all
  option_labels:
  - Those changed
  - Rays
  - Antenna
  - Flight
  - Wobble and drift
  - All
  hide: ${ 'part' }
- id: propagation_delay
  label: Propagation delay
  dtype: bool
  default: 'False'
  hide: ${ ('part' if propagation_delay == False else 'none') if (more_settings in ('rays', 'all') or
    not propagation_delay == False) else 'all' }
- id: scatter_radius_m
  label: Scatter radius (m)
  dtype: raw
  default: '''auto'''
  hide: ${ ('part' if str(scatter_radius_m) == 'auto' else 'none') if (more_settings in ('rays', 'all')
    or not str(scatter_radius_m) == 'auto') else 'all' }
- id: scatter_height_m
  label: Scatter height (m)
  dtype: real
  default: '35'
  hide: ${ ('part' if scatter_height_m == 35 else 'none') if (more_settings in ('rays', 'all') or not
    scatter_height_m == 35) else 'all' }
- id: pattern
  label: Antenna
  dtype: enum
  default: isotropic
  options:
  - isotropic
  - dipole
  - patch
  - sector
  - table
  - variable
  option_labels:
  - Isotropic
  - Dipole
  - Patch
  - Sector
  - Table
  - A variable
  hide: ${ ('part' if str(pattern) == 'isotropic' else 'none') if (more_settings in ('antenna', 'all')
    or not str(pattern) == 'isotropic') else 'all' }
- id: antenna
  label: Antenna id
  dtype: raw
  default: None
  hide: ${ 'none' if (pattern == 'variable') else 'all' }
- id: axis
  label: Axis (north, east, down)
  dtype: raw
  default: None
  hide: ${ 'part' if (pattern not in ('isotropic', 'variable')) else 'all' }
- id: exponent
  label: Patch exponent
  dtype: real
  default: '2'
  hide: ${ ('part' if exponent == 2 else 'none') if (pattern == 'patch') else 'all' }
- id: pattern_table
  label: Pattern (deg from axis, dB)
  dtype: raw
  default: '[(0, 0), (60, -6), (180, -30)]'
  hide: ${ 'part' if (pattern == 'table') else 'all' }
- id: tracking
  label: Tracking
  dtype: bool
  default: 'False'
  hide: ${ ('part' if tracking == False else 'none') if (pattern in ('patch', 'sector', 'table')) else
    'all' }
- id: track
  label: Track
  dtype: raw
  default: None
  hide: ${ ('part' if str(track) == 'None' else 'none') if (more_settings in ('flight', 'all') or not
    str(track) == 'None') else 'all' }
- id: velocity_mps
  label: Vel. NED (m/s)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ ('part' if str(velocity_mps) == '(0, 0, 0)' else 'none') if (more_settings in ('flight', 'all')
    or not str(velocity_mps) == '(0, 0, 0)') else 'all' }
- id: airframe
  label: Airframe
  dtype: enum
  default: none
  options:
  - none
  - multirotor
  - fixed_wing
  option_labels:
  - Stays level
  - Multirotor
  - Fixed wing
  hide: ${ ('part' if str(airframe) == 'none' else 'none') if (more_settings in ('flight', 'all') or not
    str(airframe) == 'none') else 'all' }
- id: airframe_drag_per_s
  label: Drag (1/s)
  dtype: real
  default: '0.15'
  hide: ${ ('part' if airframe_drag_per_s == 0.15 else 'none') if (airframe == 'multirotor') else 'all'
    }
- id: airframe_wind_mps
  label: Wind NED (m/s)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ ('part' if str(airframe_wind_mps) == '(0, 0, 0)' else 'none') if (airframe not in ('none',
    'auto')) else 'all' }
- id: wobble
  label: Wobble
  dtype: enum
  default: none
  options:
  - none
  - gaussian
  - sinusoidal
  - log
  option_labels:
  - None
  - Gaussian
  - Sinusoidal
  - Flight log
  hide: ${ ('part' if str(wobble) == 'none' else 'none') if (more_settings in ('wobble', 'all') or not
    str(wobble) == 'none') else 'all' }
- id: path
  label: Log
  dtype: file_open
  default: ''
  hide: ${ ('part' if str(path) == '' else 'none') if ((wobble in ('log', 'expression'))) else 'all' }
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
  hide: ${ ('part' if str(amplitude) == 'drawn' else 'none') if ((wobble in ('sinusoidal', 'expression')
    or wobble == 'auto' and not (ground or track))) and (more_settings in ('wobble', 'all') or not str(amplitude)
    == 'drawn') else 'all' }
- id: max_pitch_deg
  label: Largest pitch (deg)
  dtype: real
  default: '5'
  hide: ${ ('part' if max_pitch_deg == 5 else 'none') if ((wobble in ('sinusoidal', 'expression') or wobble
    == 'auto' and not (ground or track)) and amplitude == 'drawn') and (more_settings in ('wobble', 'all')
    or not max_pitch_deg == 5) else 'all' }
- id: amplitude_deg
  label: Pitch amplitude (deg)
  dtype: real
  default: '5'
  hide: ${ ('part' if amplitude_deg == 5 else 'none') if ((wobble in ('sinusoidal', 'expression') or wobble
    == 'auto' and not (ground or track)) and amplitude == 'fixed') else 'all' }
- id: freq_hz
  label: Frequency (Hz)
  dtype: raw
  default: (5, 25)
  hide: ${ ('part' if str(freq_hz) == '(5, 25)' else 'none') if ((wobble in ('sinusoidal', 'expression')
    or wobble == 'auto' and not (ground or track))) and (more_settings in ('wobble', 'all') or not str(freq_hz)
    == '(5, 25)') else 'all' }
- id: rms_deg
  label: RPY RMS (deg)
  dtype: raw
  default: (1, 1, 0.5)
  hide: ${ ('part' if str(rms_deg) == '(1, 1, 0.5)' else 'none') if ((wobble in ('gaussian', 'expression')
    or wobble == 'auto' and (ground or track))) and (more_settings in ('wobble', 'all') or not str(rms_deg)
    == '(1, 1, 0.5)') else 'all' }
- id: band_hz
  label: Band (Hz)
  dtype: raw
  default: (0.1, 2)
  hide: ${ ('part' if str(band_hz) == '(0.1, 2)' else 'none') if ((wobble in ('gaussian', 'expression')
    or wobble == 'auto' and (ground or track))) and (more_settings in ('wobble', 'all') or not str(band_hz)
    == '(0.1, 2)') else 'all' }
- id: spectrum
  label: Spectrum (Hz, roll, pitch, yaw)
  dtype: raw
  default: None
  hide: ${ 'part' if ((wobble in ('gaussian', 'expression') or wobble == 'auto' and (ground or track)))
    and (more_settings in ('wobble', 'all') or not str(spectrum) == 'None') else 'all' }
- id: start_s
  label: Log start (s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(start_s) == 'None' else 'none') if ((wobble in ('log', 'expression'))) and (more_settings
    in ('wobble', 'all') or not str(start_s) == 'None') else 'all' }
- id: end_s
  label: Log end (s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(end_s) == 'None' else 'none') if ((wobble in ('log', 'expression'))) and (more_settings
    in ('wobble', 'all') or not str(end_s) == 'None') else 'all' }
- id: log_track
  label: Fly its track too
  dtype: bool
  default: 'False'
  hide: ${ ('part' if log_track == False else 'none') if ((wobble in ('log', 'expression'))) and (more_settings
    in ('wobble', 'all') or not log_track == False) else 'all' }
- id: remove_mean
  label: Remove mean attitude
  dtype: bool
  default: 'False'
  hide: ${ ('part' if remove_mean == False else 'none') if ((wobble in ('log', 'expression'))) and (more_settings
    in ('wobble', 'all') or not remove_mean == False) else 'all' }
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
  hide: ${ ('part' if str(at_end) == 'repeat' else 'none') if ((wobble in ('log', 'expression'))) and
    (more_settings in ('wobble', 'all') or not str(at_end) == 'repeat') else 'all' }
- id: log_options
  label: Log options
  dtype: raw
  default: '{}'
  hide: ${ ('part' if str(log_options) == '{}' else 'none') if ((wobble in ('log', 'expression'))) and
    (more_settings in ('wobble', 'all') or not str(log_options) == '{}') else 'all' }
- id: drift
  label: Drift
  dtype: bool
  default: 'False'
  hide: ${ ('part' if drift == False else 'none') if (more_settings in ('wobble', 'all') or not drift
    == False) else 'all' }
- id: drift_rms_m
  label: Drift, RMS distance (m; NED)
  dtype: raw
  default: (0.15, 0.15, 0.05)
  hide: ${ 'part' if (True in (drift if isinstance(drift, (list, tuple)) else [drift])) else 'all' }
- id: drift_speed_rms_mps
  label: Drift, RMS speed (m/s; NED)
  dtype: raw
  default: (0.08, 0.08, 0.03)
  hide: ${ 'part' if (True in (drift if isinstance(drift, (list, tuple)) else [drift])) else 'all' }
- id: drift_fast_rms_m
  label: Fast part, distance (m; NED)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ 'part' if (True in (drift if isinstance(drift, (list, tuple)) else [drift])) else 'all' }
- id: drift_fast_speed_rms_mps
  label: Fast part, speed (m/s; NED)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ 'part' if (True in (drift if isinstance(drift, (list, tuple)) else [drift])) else 'all' }
asserts:
- ${ uavwobble.grc.is_valid(locals(), uavwobble.grc.station) }
value: ${ uavwobble.grc.preview(locals(), uavwobble.grc.station) }
templates:
  imports: from gnuradio import uavwobble
  var_make: 'self.${id} = ${id} = uavwobble.grc.station({''position_m'': ${position_m}, ''model'': ''${model}'',
    ''terrain'': ${terrain}, ''los'': ${los}, ''shadowing'': ${shadowing}, ''reflection'': ''${reflection}'',
    ''polarisation'': ''${polarisation}'', ''propagation_delay'': ${propagation_delay}, ''scatter_radius_m'':
    ${scatter_radius_m}, ''location_deg'': ${location_deg}, ''track'': ${track}, ''velocity_mps'': ${velocity_mps},
    ''scatter_height_m'': ${scatter_height_m}, ''airframe'': ''${airframe}'', ''airframe_drag_per_s'':
    ${airframe_drag_per_s}, ''airframe_wind_mps'': ${airframe_wind_mps}, ''drift'': ${drift}, ''drift_rms_m'':
    ${drift_rms_m}, ''drift_speed_rms_mps'': ${drift_speed_rms_mps}, ''drift_fast_rms_m'': ${drift_fast_rms_m},
    ''drift_fast_speed_rms_mps'': ${drift_fast_speed_rms_mps}, ''wobble'': ''${wobble}'', ''amplitude'':
    ''${amplitude}'', ''rms_deg'': ${rms_deg}, ''band_hz'': ${band_hz}, ''spectrum'': ${spectrum}, ''max_pitch_deg'':
    ${max_pitch_deg}, ''freq_hz'': ${freq_hz}, ''amplitude_deg'': ${amplitude_deg}, ''path'': ${path},
    ''start_s'': ${start_s}, ''end_s'': ${end_s}, ''log_track'': ${log_track}, ''remove_mean'': ${remove_mean},
    ''at_end'': ''${at_end}'', ''log_options'': ${log_options}, ''pattern'': ''${pattern}'', ''antenna'':
    ${antenna}, ''axis'': ${axis}, ''exponent'': ${exponent}, ''pattern_table'': ${pattern_table}, ''tracking'':
    ${tracking}})'
  callbacks:
  - 'self.set_${id}(uavwobble.grc.live(vars(self)[''${id}''], {''position_m'': ${position_m}, ''model'':
    ''${model}'', ''terrain'': ${terrain}, ''los'': ${los}, ''shadowing'': ${shadowing}, ''reflection'':
    ''${reflection}'', ''polarisation'': ''${polarisation}'', ''propagation_delay'': ${propagation_delay},
    ''scatter_radius_m'': ${scatter_radius_m}, ''location_deg'': ${location_deg}, ''track'': ${track},
    ''velocity_mps'': ${velocity_mps}, ''scatter_height_m'': ${scatter_height_m}, ''airframe'': ''${airframe}'',
    ''airframe_drag_per_s'': ${airframe_drag_per_s}, ''airframe_wind_mps'': ${airframe_wind_mps}, ''drift'':
    ${drift}, ''drift_rms_m'': ${drift_rms_m}, ''drift_speed_rms_mps'': ${drift_speed_rms_mps}, ''drift_fast_rms_m'':
    ${drift_fast_rms_m}, ''drift_fast_speed_rms_mps'': ${drift_fast_speed_rms_mps}, ''wobble'': ''${wobble}'',
    ''amplitude'': ''${amplitude}'', ''rms_deg'': ${rms_deg}, ''band_hz'': ${band_hz}, ''spectrum'': ${spectrum},
    ''max_pitch_deg'': ${max_pitch_deg}, ''freq_hz'': ${freq_hz}, ''amplitude_deg'': ${amplitude_deg},
    ''path'': ${path}, ''start_s'': ${start_s}, ''end_s'': ${end_s}, ''log_track'': ${log_track}, ''remove_mean'':
    ${remove_mean}, ''at_end'': ''${at_end}'', ''log_options'': ${log_options}, ''pattern'': ''${pattern}'',
    ''antenna'': ${antenna}, ''axis'': ${axis}, ''exponent'': ${exponent}, ''pattern_table'': ${pattern_table},
    ''tracking'': ${tracking}}, uavwobble.grc.station))'
documentation: |-
  A variable for the ground station and its path loss. Give its id as the Ground of a scenario, or of a channel (More settings: Flight), and give that a Track or a place. Every path then has its true length at every instant. NED is north, east and down. With a Track or a velocity it is a car, or another UAV.

  Parameters:
    At NED (m): north, east, down; the station's place; the top of a 25 m mast is at -25
    Path loss: free space with gases and diffraction over the ground, free space alone, or 3GPP's rural, urban or street-level aerial cell
    Terrain: an SRTM .hgt, a GeoTIFF or a folder of tiles; none is a smooth Earth. The word level flies a mission's heights over terrain as heights over home
    Line of sight: true or false forces it; None draws it with the model's chance
    Shadowing: draws the model's log-normal shadowing; only 3GPP has any
    Mirror ray: the ground's material; None gives no mirror ray
    Polarisation: how the ground reflects, unless both antennas have one; auto is either's, or vertical
    Lat, lon (deg): latitude, longitude; where on Earth its position counts from; None is the track's origin
    More settings: unfolds a group of the fields below. One that is not at its default always shows
    Propagation delay: delays the signal by the distance over the speed of light
    Scatter radius (m): of the scatterers' disc; auto is the station's height to the power 1.5, from 1 to 50
    Scatter height (m): scatterers stand no higher, and weaken for a station above that
    Antenna: Sector is 3GPP's element, with 8 dBi
    Antenna id: a UAV Antenna variable, which can have a polarisation, a mount and a file's pattern
    Axis (north, east, down): the boresight, such as (1, 0, 0) for north, or a dipole's wire. None stands a dipole upright
    Patch exponent: a patch's power gain is cos(angle) to this power, and 0 behind it
    Tracking: keeps a station's boresight on the UAV
    Track: None, or the id of a UAV Track variable
    Vel. NED (m/s): north, east, down; the station's steady velocity
    Airframe: leans the aircraft as its course demands
    Drag (1/s): a multirotor's deceleration over its airspeed
    Wind NED (m/s): the air's velocity; a north wind is negative
    Wobble: it moves an antenna that is off the centre, and turns a pattern
    Log: PX4 .ulg, ArduPilot .bin, .log or .tlog, or CSV
    Amplitude: the paper draws it once a flight, evenly within the largest pitch
    Largest pitch (deg): A is drawn evenly between plus and minus this
    Pitch amplitude (deg): fixes A, in place of the largest pitch
    Frequency (Hz): low, high; F is drawn evenly from this range; one number fixes it
    RPY RMS (deg): roll, pitch, yaw; the size of the wobble
    Band (Hz): low, high; the edges of its spectrum
    Spectrum (Hz, roll, pitch, yaw): from, roll, pitch, yaw; rows of a frequency in Hz and the relative densities from there up; None is flat
    Log start (s): from the first attitude sample; None is the start
    Fly its track too: replays the whole flight. The Track must then be None
    Log options: for an ambiguous file, as in {'angle_unit': 'deg', 'time_unit': 'ms', 'columns': {'pitch': 'imu2.p'}}
    Drift: True adds the slow wander of a real hover
    Drift, RMS distance (m; NED): how far the UAV wanders
    Drift, RMS speed (m/s; NED): how fast it wanders
    Fast part, distance (m; NED): the part of the RMS distance that is fast
    Fast part, speed (m/s; NED): that part's RMS speed
file_format: 1
