# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_array_channel_cc
label: UAV Array Channel
category: '[UAV Wobble]'
flags:
- python
parameters:
- id: samp_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
  hide: none
- id: positions_m
  label: Elements (m; forward, right, down)
  dtype: raw
  default: '[(0.4, 0, 0), (0.4, 0.025, 0)]'
  hide: part
- id: topology
  label: Topology
  dtype: enum
  default: parallel
  options:
  - parallel
  - sum
  - fanout
  option_labels:
  - Parallel (M to M)
  - Sum (M to 1)
  - Fan-out (1 to M)
  hide: none
- id: truth_outputs
  label: True gains
  dtype: enum
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: part
- id: source
  label: Scenario from
  dtype: enum
  default: fields
  options:
  - fields
  - variable
  - file
  option_labels:
  - This dialog
  - A variable
  - A file
  hide: part
- id: scenario
  label: Scenario
  dtype: raw
  default: None
  hide: ${ 'none' if source == 'variable' else 'all' }
- id: scenario_file
  label: Scenario file
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 6e9
  hide: ${ 'none' if source == 'fields' else 'all' }
- id: wobble
  label: Wobble
  dtype: enum
  default: gaussian
  options:
  - gaussian
  - sinusoidal
  - still
  - wiener
  - log
  - expression
  option_labels:
  - Gaussian
  - Sinusoidal
  - Still
  - Wiener
  - Flight log
  - From a variable or a list
  hide: ${ 'none' if source == 'fields' else 'all' }
- id: wobble_name
  label: Wobble name
  dtype: raw
  default: '''sinusoidal'''
  hide: ${ 'none' if source == 'fields' and wobble == 'expression' else 'all' }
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
  hide: ${ 'part' if source == 'fields' and wobble in ('sinusoidal', 'expression') else 'all' }
- id: rms_deg
  label: RMS angles (deg; roll, pitch, yaw)
  dtype: raw
  default: (1, 1, 0.5)
  hide: ${ 'none' if source == 'fields' and wobble in ('gaussian', 'expression') else 'all' }
- id: band_hz
  label: Wobble band (Hz; low, high)
  dtype: raw
  default: (0.5, 10)
  hide: ${ 'part' if source == 'fields' and wobble in ('gaussian', 'expression') else 'all' }
- id: max_pitch_deg
  label: Largest pitch (deg)
  dtype: real
  default: '5'
  hide: ${ 'none' if source == 'fields' and wobble in ('sinusoidal', 'expression') and amplitude == 'drawn'
    else 'all' }
- id: freq_hz
  label: Wobble frequency (Hz; low, high)
  dtype: raw
  default: (5, 25)
  hide: ${ 'part' if source == 'fields' and wobble in ('sinusoidal', 'expression') else 'all' }
- id: amplitude_deg
  label: Pitch amplitude (deg)
  dtype: real
  default: '5'
  hide: ${ 'none' if source == 'fields' and wobble in ('sinusoidal', 'expression') and amplitude == 'fixed'
    else 'all' }
- id: diffusion_rad2_per_s
  label: Diffusion (rad^2/s)
  dtype: real
  default: '1'
  hide: ${ 'none' if source == 'fields' and wobble in ('wiener', 'expression') else 'all' }
- id: path
  label: Flight log
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'fields' and wobble in ('log', 'expression') else 'all' }
- id: start_s
  label: Log start (s)
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'fields' and wobble in ('log', 'expression') else 'all' }
- id: end_s
  label: Log end (s)
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'fields' and wobble in ('log', 'expression') else 'all' }
- id: remove_mean
  label: Remove mean attitude
  dtype: bool
  default: 'False'
  hide: ${ 'part' if source == 'fields' and wobble in ('log', 'expression') else 'all' }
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
  hide: ${ 'part' if source == 'fields' and wobble in ('log', 'expression') else 'all' }
- id: log_options
  label: CSV options
  dtype: raw
  default: '{}'
  hide: ${ 'part' if source == 'fields' and wobble in ('log', 'expression') else 'all' }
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
  hide: ${ 'part' if source == 'fields' else 'all' }
- id: k_factor
  label: K (linear)
  dtype: real
  default: '11.5'
  hide: ${ 'none' if source == 'fields' and k_unit == 'linear' else 'all' }
- id: k_factor_db
  label: K (dB)
  dtype: real
  default: '10.6'
  hide: ${ 'none' if source == 'fields' and k_unit == 'db' else 'all' }
- id: num_scatterers
  label: Scatterers
  dtype: real
  default: '20'
  hide: ${ 'part' if source == 'fields' else 'all' }
- id: los_aod_deg
  label: Line of sight from down (deg)
  dtype: real
  default: '20'
  hide: ${ 'part' if source == 'fields' else 'all' }
- id: angular_scale_rad
  label: Angular scale (rad)
  dtype: real
  default: '1'
  hide: ${ 'part' if source == 'fields' else 'all' }
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '0'
  hide: ${ 'part' if source == 'fields' else 'all' }
- id: delay_spread_s
  label: Delay spread (s)
  dtype: real
  default: '0'
  hide: ${ 'part' if source == 'fields' else 'all' }
  category: Wideband
- id: scatterers
  label: Given scatterers
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'fields' else 'all' }
  category: Wideband
- id: pattern
  label: Element
  dtype: enum
  default: isotropic
  options:
  - isotropic
  - dipole
  - patch
  - table
  option_labels:
  - Isotropic
  - Dipole
  - Patch
  - Table
  hide: ${ 'part' if source == 'fields' else 'all' }
  category: Aircraft
- id: axis
  label: Axis (forward, right, down)
  dtype: raw
  default: (0, 0, 1)
  hide: ${ 'part' if source == 'fields' and pattern != 'none' and pattern != 'isotropic' else 'all' }
  category: Aircraft
- id: exponent
  label: Patch exponent
  dtype: real
  default: '2'
  hide: ${ 'part' if source == 'fields' and pattern != 'none' and pattern == 'patch' else 'all' }
  category: Aircraft
- id: pattern_table
  label: Pattern (deg from axis, dB)
  dtype: raw
  default: '[(0, 0), (60, -6), (180, -30)]'
  hide: ${ 'part' if source == 'fields' and pattern != 'none' and pattern == 'table' else 'all' }
  category: Aircraft
- id: los_azimuth_deg
  label: Line of sight from north (deg)
  dtype: real
  default: '0'
  hide: ${ 'part' if source == 'fields' else 'all' }
  category: Aircraft
- id: velocity_mps
  label: Velocity (m/s; north, east, down)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ 'part' if source == 'fields' else 'all' }
  category: Aircraft
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
  category: Flight
- id: uav
  label: UAV number
  dtype: int
  default: '0'
  hide: part
  category: Flight
- id: flight
  label: Flight
  dtype: enum
  default: continuous
  options:
  - continuous
  - epochs
  option_labels:
  - Continuous
  - Epochs
  hide: part
  category: Flight
- id: epoch_s
  label: Epoch (s)
  dtype: real
  default: '0.06'
  hide: ${ 'none' if flight == 'epochs' else 'all' }
  category: Flight
- id: enabled
  label: Enabled
  dtype: bool
  default: 'True'
  hide: part
  category: Flight
- id: buffer_samples
  label: Buffer (samples)
  dtype: raw
  default: None
  hide: part
  category: Advanced
inputs:
- label: in
  dtype: complex
  multiplicity: ${ 1 if topology == 'fanout' else min(max(len(positions_m), 1), 256) }
- domain: message
  id: control
  optional: true
outputs:
- label: out
  dtype: complex
  multiplicity: ${ 1 if topology == 'sum' else min(max(len(positions_m), 1), 256) }
- label: gain
  dtype: complex
  multiplicity: ${ min(max(len(positions_m), 1), 256) }
  hide: ${ truth_outputs != 'True' }
asserts:
- ${ 'Sample rate (Hz) must be from 1 to 1e+11' and 1 <= samp_rate <= 1e+11 }
- ${ 'Carrier (Hz) must be from 1000 to 3e+12' and (1000 <= carrier_hz <= 3e+12 or not (source == 'fields'))
  }
- ${ 'Largest pitch (deg) must be from 0 to 90' and (0 <= max_pitch_deg <= 90 or not (source == 'fields'
  and wobble in ('sinusoidal', 'expression') and amplitude == 'drawn')) }
- ${ 'Pitch amplitude (deg) must be from 0 to 90' and (0 <= amplitude_deg <= 90 or not (source == 'fields'
  and wobble in ('sinusoidal', 'expression') and amplitude == 'fixed')) }
- ${ 'Diffusion (rad^2/s) must be from 0 to 10000' and (0 <= diffusion_rad2_per_s <= 10000 or not (source
  == 'fields' and wobble in ('wiener', 'expression'))) }
- ${ 'K (linear) must be from 0 to inf' and (0 <= k_factor or not (source == 'fields' and k_unit == 'linear'))
  }
- ${ 'K (dB) must be from -300 to 300' and (-300 <= k_factor_db <= 300 or not (source == 'fields' and
  k_unit == 'db')) }
- ${ 'Scatterers must be from 0 to 4096' and (0 <= num_scatterers <= 4096 or not (source == 'fields'))
  }
- ${ 'Line of sight from down (deg) must be from 0 to 180' and (0 <= los_aod_deg <= 180 or not (source
  == 'fields')) }
- ${ 'Angular scale (rad) must be from 0.001 to 1e+06' and (0.001 <= angular_scale_rad <= 1e+06 or not
  (source == 'fields')) }
- ${ 'Gain (dB) must be from -300 to 100' and (-300 <= gain_db <= 100 or not (source == 'fields')) }
- ${ 'Delay spread (s) must be from 0 to 0.01' and (0 <= delay_spread_s <= 0.01 or not (source == 'fields'))
  }
- ${ 'Patch exponent must be from 0.1 to 10000' and (0.1 <= exponent <= 10000 or not (source == 'fields'
  and pattern != 'none' and pattern == 'patch')) }
- ${ 'Line of sight from north (deg) must be from -360 to 360' and (-360 <= los_azimuth_deg <= 360 or
  not (source == 'fields')) }
- ${ 'Seed must be from 0 to 1.84467e+19' and 0 <= seed <= 1.84467e+19 }
- ${ 'UAV number must be from 0 to 4.29497e+09' and 0 <= uav <= 4.29497e+09 }
- ${ 'Epoch (s) must be from 1e-09 to 1e+06' and (1e-09 <= epoch_s <= 1e+06 or not (flight == 'epochs'))
  }
- ${ 'the console gives the reason' and uavwobble.grc.is_valid(locals()) }
templates:
  imports: from gnuradio import uavwobble
  make: 'uavwobble.array_channel_cc(*uavwobble.grc.array({''positions_m'': ${positions_m}, ''source'':
    ''${source}'', ''scenario'': ${scenario}, ''scenario_file'': ${scenario_file}, ''carrier_hz'': ${carrier_hz},
    ''wobble'': ''${wobble}'', ''wobble_name'': ${wobble_name}, ''amplitude'': ''${amplitude}'', ''rms_deg'':
    ${rms_deg}, ''band_hz'': ${band_hz}, ''max_pitch_deg'': ${max_pitch_deg}, ''freq_hz'': ${freq_hz},
    ''amplitude_deg'': ${amplitude_deg}, ''diffusion_rad2_per_s'': ${diffusion_rad2_per_s}, ''path'':
    ${path}, ''start_s'': ${start_s}, ''end_s'': ${end_s}, ''remove_mean'': ${remove_mean}, ''at_end'':
    ''${at_end}'', ''log_options'': ${log_options}, ''k_unit'': ''${k_unit}'', ''k_factor'': ${k_factor},
    ''k_factor_db'': ${k_factor_db}, ''num_scatterers'': ${num_scatterers}, ''los_aod_deg'': ${los_aod_deg},
    ''angular_scale_rad'': ${angular_scale_rad}, ''gain_db'': ${gain_db}, ''delay_spread_s'': ${delay_spread_s},
    ''scatterers'': ${scatterers}, ''pattern'': ''${pattern}'', ''axis'': ${axis}, ''exponent'': ${exponent},
    ''pattern_table'': ${pattern_table}, ''los_azimuth_deg'': ${los_azimuth_deg}, ''velocity_mps'': ${velocity_mps},
    ''uav'': ${uav}}), ${samp_rate}, ${seed}, ${epoch_s if flight == ''epochs'' else None}, ${uav}, ''${topology}'',
    ${truth_outputs}, enabled=${enabled}, buffer_samples=${buffer_samples})'
  callbacks:
  - set_uav(${uav})
  - set_samp_rate(${samp_rate})
  - set_seed(${seed})
  - set_epoch_s(${epoch_s if flight == 'epochs' else None})
  - set_enabled(${enabled})
  - 'uavwobble.grc.retune(self.${id}, {''positions_m'': ${positions_m}, ''source'': ''${source}'', ''scenario'':
    ${scenario}, ''scenario_file'': ${scenario_file}, ''carrier_hz'': ${carrier_hz}, ''wobble'': ''${wobble}'',
    ''wobble_name'': ${wobble_name}, ''amplitude'': ''${amplitude}'', ''rms_deg'': ${rms_deg}, ''band_hz'':
    ${band_hz}, ''max_pitch_deg'': ${max_pitch_deg}, ''freq_hz'': ${freq_hz}, ''amplitude_deg'': ${amplitude_deg},
    ''diffusion_rad2_per_s'': ${diffusion_rad2_per_s}, ''path'': ${path}, ''start_s'': ${start_s}, ''end_s'':
    ${end_s}, ''remove_mean'': ${remove_mean}, ''at_end'': ''${at_end}'', ''log_options'': ${log_options},
    ''k_unit'': ''${k_unit}'', ''k_factor'': ${k_factor}, ''k_factor_db'': ${k_factor_db}, ''num_scatterers'':
    ${num_scatterers}, ''los_aod_deg'': ${los_aod_deg}, ''angular_scale_rad'': ${angular_scale_rad}, ''gain_db'':
    ${gain_db}, ''delay_spread_s'': ${delay_spread_s}, ''scatterers'': ${scatterers}, ''pattern'': ''${pattern}'',
    ''axis'': ${axis}, ''exponent'': ${exponent}, ''pattern_table'': ${pattern_table}, ''los_azimuth_deg'':
    ${los_azimuth_deg}, ''velocity_mps'': ${velocity_mps}, ''uav'': ${uav}})'
documentation: |-
  The channels of several antennas on one UAV: one flight, the same rays, and the right phases between the elements. Sum transmits from the array; fan-out receives.

  Input:
    in: complex baseband
    control: a dict of changes, such as {'carrier_hz': 2.4e9}, or one (key . value) pair

  Output:
    out: each element's signal, or their sum
    gain: each element's true gain

  Parameters:
    Elements (m; forward, right, down): one position an element; all have the pattern of the Aircraft tab
    True gains: adds an output for each link
    Scenario from: the fields below, a UAV Scenario variable, or a scenario file
    Scenario: the id of a UAV Scenario variable
    Scenario file: YAML or JSON
    Carrier (Hz): carrier frequency
    Wobble: Sinusoidal and Wiener are the paper's. Gaussian is closer to a real hover
    Wobble name: 'sinusoidal', 'wiener', 'gaussian', 'log' or 'still', as from a chooser
    Amplitude: the paper draws it once a flight, evenly within the largest pitch
    RMS angles (deg; roll, pitch, yaw): the size of the wobble
    Wobble band (Hz; low, high): the edges of its spectrum
    Largest pitch (deg): A is drawn evenly between plus and minus this
    Wobble frequency (Hz; low, high): F is drawn evenly from this range; one number fixes it
    Pitch amplitude (deg): fixes A, in place of the largest pitch
    Diffusion (rad^2/s): b: how fast the pitch's variance grows
    Flight log: PX4 .ulg, ArduPilot .bin, .log or .tlog, or CSV
    Log start (s): from the first attitude sample; None is the start
    CSV options: for an ambiguous file, as in {'angle_unit': 'deg', 'time_unit': 'ms', 'columns': {'pitch': 'imu2.p'}}
    Rician K given: K is line-of-sight power over scattered power. The paper's 11.5 is linear, and is 10.6 dB
    K (linear): Rician K: line-of-sight power over scattered power; inf leaves no scatterers
    K (dB): Rician K in dB
    Scatterers: how many are drawn; 0 leaves the line of sight
    Line of sight from down (deg): its angle from straight down
    Angular scale (rad): how slowly scatterers weaken away from the line of sight
    Gain (dB): mean power gain
    Delay spread (s): RMS of the mean profile, line of sight included
    Given scatterers: a list of Scatterer to use instead of drawn ones
    Axis (forward, right, down): the direction of a dipole's wire, or of the boresight
    Patch exponent: its power gain is cos(angle) to this power in front, and 0 behind
    Line of sight from north (deg): its azimuth, towards east
    Velocity (m/s; north, east, down): the UAV's steady velocity
    Seed: names the flight and the rays
    UAV number: different numbers are independent. It also picks from a swarm's file
    Flight: a receiver wants one continuous flight. Epochs draw everything afresh, which the paper's statistics need
    Enabled: False ramps to an exact bypass
    Buffer (samples): more is faster, but queues more. None is 4 to 8 ms; 0 keeps GNU Radio's size

  The model is that of Banagar, Dhillon and Molisch, "Impact of UAV Wobbling on the Air-to-Ground Wireless Channel", arXiv:2004.02771.
file_format: 1
