# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_ground
label: UAV Ground Station
category: '[UAV Wobble]'
flags:
- python
- show_id
parameters:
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
  - free_space
  - rma_av
  - uma_av
  - umi_av
  option_labels:
  - None
  - Free space
  - RMa-AV
  - UMa-AV
  - UMi-AV
  hide: ${ 'none' }
- id: los
  label: Line of sight
  dtype: raw
  default: 'True'
  hide: ${ ('part' if str(los) == 'True' else 'none') if model not in ('none', 'free_space') else 'all'
    }
- id: shadowing
  label: Shadowing
  dtype: bool
  default: 'False'
  hide: ${ ('part' if shadowing == False else 'none') if model not in ('none', 'free_space') else 'all'
    }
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
  default: vertical
  options:
  - vertical
  - horizontal
  option_labels:
  - Vertical
  - Horizontal
  hide: ${ ('part' if str(polarisation) == 'vertical' else 'none') if reflection != 'none' else 'all'
    }
- id: propagation_delay
  label: Propagation delay
  dtype: bool
  default: 'False'
  hide: ${ ('part' if propagation_delay == False else 'none') }
- id: scatter_radius_m
  label: Scatter radius (m)
  dtype: real
  default: '50'
  hide: ${ ('part' if scatter_radius_m == 50 else 'none') }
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
  hide: ${ ('part' if str(pattern) == 'isotropic' else 'none') }
  category: Antenna
- id: antenna
  label: Antenna id
  dtype: raw
  default: None
  hide: ${ 'none' if pattern == 'variable' else 'all' }
  category: Antenna
- id: axis
  label: Axis (north, east, down)
  dtype: raw
  default: (0, 0, -1)
  hide: ${ 'part' if pattern not in ('isotropic', 'variable') else 'all' }
  category: Antenna
- id: exponent
  label: Patch exponent
  dtype: real
  default: '2'
  hide: ${ ('part' if exponent == 2 else 'none') if pattern == 'patch' else 'all' }
  category: Antenna
- id: pattern_table
  label: Pattern (deg from axis, dB)
  dtype: raw
  default: '[(0, 0), (60, -6), (180, -30)]'
  hide: ${ 'part' if pattern == 'table' else 'all' }
  category: Antenna
- id: warning_unused
  label: Warning
  dtype: enum
  default: 'on'
  options:
  - 'on'
  option_labels:
  - no channel uses it
  hide: ${ 'none' if False else 'all' }
asserts:
- ${ uavwobble.grc.is_valid(locals(), uavwobble.grc.station) }
value: ${ uavwobble.grc.preview(locals(), uavwobble.grc.station) }
templates:
  imports: from gnuradio import uavwobble
  var_make: 'self.${id} = ${id} = uavwobble.grc.station({''position_m'': ${position_m}, ''model'': ''${model}'',
    ''los'': ${los}, ''shadowing'': ${shadowing}, ''reflection'': ''${reflection}'', ''polarisation'':
    ''${polarisation}'', ''propagation_delay'': ${propagation_delay}, ''scatter_radius_m'': ${scatter_radius_m},
    ''pattern'': ''${pattern}'', ''antenna'': ${antenna}, ''axis'': ${axis}, ''exponent'': ${exponent},
    ''pattern_table'': ${pattern_table}})'
  callbacks:
  - 'self.set_${id}(uavwobble.grc.live(vars(self)[''${id}''], {''position_m'': ${position_m}, ''model'':
    ''${model}'', ''los'': ${los}, ''shadowing'': ${shadowing}, ''reflection'': ''${reflection}'', ''polarisation'':
    ''${polarisation}'', ''propagation_delay'': ${propagation_delay}, ''scatter_radius_m'': ${scatter_radius_m},
    ''pattern'': ''${pattern}'', ''antenna'': ${antenna}, ''axis'': ${axis}, ''exponent'': ${exponent},
    ''pattern_table'': ${pattern_table}}, uavwobble.grc.station))'
documentation: |-
  A variable for the ground station and its path loss. Give its id as the Ground, on the Motion tab of a channel or a scenario, and place the UAV there or by a track. Every path then has its true length at every instant. NED is north, east and down.

  Parameters:
    At NED (m): north, east, down; the station's place; the top of a 25 m mast is at -25
    Path loss: free space, or 3GPP's rural, urban or street-level aerial cell
    Line of sight: true or false forces it; None draws it along the way
    Shadowing: adds 3GPP's log-normal shadowing
    Mirror ray: the ground's material; None gives no mirror ray
    Polarisation: how the ground reflects, unless both antennas have one
    Propagation delay: delays the signal by the distance over the speed of light
    Scatter radius (m): of the disc around the station on which scatterers are drawn
    Antenna: Sector is 3GPP's element, with 8 dBi
    Antenna id: a UAV Antenna variable, which can have a polarisation, a mount and a file's pattern
    Axis (north, east, down): the direction of a dipole's wire, or of the boresight
    Patch exponent: a patch's power gain is cos(angle) to this power, and 0 behind it
file_format: 1
