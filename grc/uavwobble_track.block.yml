# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_track
label: UAV Track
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
- id: shape
  label: Shape
  dtype: enum
  default: waypoints
  options:
  - waypoints
  - circle
  - mission
  - log
  - samples
  option_labels:
  - Waypoints
  - Circle
  - Mission file
  - Flight log
  - Samples
  hide: ${ 'none' }
- id: points_m
  label: Waypoints (m; north, east, down)
  dtype: raw
  default: '[(-200, 30, -50), (200, 30, -50)]'
  hide: ${ 'part' if (shape == 'waypoints') else 'all' }
- id: centre_m
  label: Centre NED (m)
  dtype: raw
  default: (0, 0, -50)
  hide: ${ ('part' if str(centre_m) == '(0, 0, -50)' else 'none') if (shape == 'circle') else 'all' }
- id: radius_m
  label: Radius (m)
  dtype: real
  default: '50'
  hide: ${ 'none' if (shape == 'circle') else 'all' }
- id: clockwise
  label: Clockwise
  dtype: bool
  default: 'True'
  hide: ${ ('part' if clockwise == True else 'none') if (shape == 'circle') else 'all' }
- id: speed_mps
  label: Speed (m/s)
  dtype: real
  default: '10'
  hide: ${ 'none' if (shape in ('waypoints', 'circle')) else 'all' }
- id: acceleration_mps2
  label: Acceleration (m/s^2)
  dtype: real
  default: '5'
  hide: ${ ('part' if acceleration_mps2 == 5 else 'none') if (shape == 'waypoints') else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ ('part' if str(path) == '' else 'none') if (shape in ('mission', 'log')) else 'all' }
- id: mission_speed_mps
  label: Default speed (m/s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(mission_speed_mps) == 'None' else 'none') if (shape == 'mission') else 'all'
    }
- id: start_s
  label: Log start (s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(start_s) == 'None' else 'none') if (shape == 'log') else 'all' }
- id: end_s
  label: Log end (s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(end_s) == 'None' else 'none') if (shape == 'log') else 'all' }
- id: remove_mean
  label: Remove mean heading
  dtype: bool
  default: 'False'
  hide: ${ 'part' if (shape == 'log') else 'all' }
- id: log_options
  label: Log options
  dtype: raw
  default: '{}'
  hide: ${ 'part' if (shape == 'log') else 'all' }
- id: time_s
  label: Times (s)
  dtype: raw
  default: '[0, 10, 20]'
  hide: ${ 'part' if (shape == 'samples') else 'all' }
- id: position_m
  label: Positions (m; north, east, down)
  dtype: raw
  default: '[(-100, 0, -50), (0, 30, -50), (100, 0, -50)]'
  hide: ${ 'part' if (shape == 'samples') else 'all' }
- id: at_end
  label: At the end
  dtype: enum
  default: hold
  options:
  - hold
  - repeat
  option_labels:
  - Stay there
  - Repeat
  hide: ${ ('part' if str(at_end) == 'hold' else 'none') if (shape != 'circle') else 'all' }
- id: face
  label: Nose points
  dtype: enum
  default: auto
  options:
  - auto
  - north
  - travel
  option_labels:
  - Auto
  - North
  - The direction of travel
  hide: ${ ('part' if str(face) == 'auto' else 'none') }
asserts:
- ${ uavwobble.grc.is_valid(locals(), uavwobble.grc.track) }
value: ${ uavwobble.grc.preview(locals(), uavwobble.grc.track) }
templates:
  imports: from gnuradio import uavwobble
  var_make: 'self.${id} = ${id} = uavwobble.grc.track({''shape'': ''${shape}'', ''points_m'': ${points_m},
    ''centre_m'': ${centre_m}, ''radius_m'': ${radius_m}, ''clockwise'': ${clockwise}, ''speed_mps'':
    ${speed_mps}, ''acceleration_mps2'': ${acceleration_mps2}, ''path'': ${path}, ''mission_speed_mps'':
    ${mission_speed_mps}, ''start_s'': ${start_s}, ''end_s'': ${end_s}, ''remove_mean'': ${remove_mean},
    ''log_options'': ${log_options}, ''time_s'': ${time_s}, ''position_m'': ${position_m}, ''at_end'':
    ''${at_end}'', ''face'': ''${face}''})'
  callbacks:
  - 'self.set_${id}(uavwobble.grc.live(vars(self)[''${id}''], {''shape'': ''${shape}'', ''points_m'':
    ${points_m}, ''centre_m'': ${centre_m}, ''radius_m'': ${radius_m}, ''clockwise'': ${clockwise}, ''speed_mps'':
    ${speed_mps}, ''acceleration_mps2'': ${acceleration_mps2}, ''path'': ${path}, ''mission_speed_mps'':
    ${mission_speed_mps}, ''start_s'': ${start_s}, ''end_s'': ${end_s}, ''remove_mean'': ${remove_mean},
    ''log_options'': ${log_options}, ''time_s'': ${time_s}, ''position_m'': ${position_m}, ''at_end'':
    ''${at_end}'', ''face'': ''${face}''}, uavwobble.grc.track))'
documentation: |-
  A variable that says where a UAV flies. Give its id as the Track of a scenario, or of a channel (More settings: Flight). NED is north, east and down, so 100 m up is -100.

  Parameters:
    Waypoints (m; north, east, down): the points to fly through; 100 m up is -100
    Centre NED (m): north, east, down; of the circle; 100 m up is -100
    Radius (m): of the circle
    Clockwise: fly the circle clockwise, as seen from above
    Speed (m/s): along the track
    Acceleration (m/s^2): with which corners are rounded, and the UAV brakes at the end
    File: a .plan, a .waypoints or a flight log. Its track starts at (0, 0, 0)
    Default speed (m/s): wherever the mission sets none; None takes the planner's estimate
    Log start (s): from the first attitude sample; None is the start
    Remove mean heading: set it as for the wobble from the same log
    Log options: for an ambiguous file, as in {'angle_unit': 'deg', 'time_unit': 'ms', 'columns': {'pitch': 'imu2.p'}}
    Times (s): they must rise
    Positions (m; north, east, down): one for each time
    At the end: what follows the track's end
    Nose points: where the nose points; auto is travel, but north under Wiener wobble or a log's
file_format: 1
