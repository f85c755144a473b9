# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_antenna
label: UAV Antenna
category: '[UAV Wobble]/Flight'
flags:
- python
- show_id
parameters:
- id: pattern
  label: Pattern
  dtype: enum
  default: dipole
  options:
  - isotropic
  - dipole
  - patch
  - sector
  - table
  - file
  option_labels:
  - Isotropic
  - Dipole
  - Patch
  - Sector
  - Table
  - A file
  hide: ${ 'none' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if (pattern == 'file') else 'all' }
- id: frequency_hz
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: ${ ('part' if str(frequency_hz) == 'None' else 'none') if (pattern == 'file') else 'all' }
- id: pattern_table
  label: Pattern (deg from axis, dB)
  dtype: raw
  default: '[(0, 0), (60, -6), (180, -30)]'
  hide: ${ 'part' if (pattern == 'table') else 'all' }
- id: exponent
  label: Patch exponent
  dtype: real
  default: '2'
  hide: ${ ('part' if exponent == 2 else 'none') if (pattern == 'patch') else 'all' }
- id: axis
  label: Axis (forward, right, down)
  dtype: raw
  default: None
  hide: ${ 'part' if (pattern != 'file') else 'all' }
- id: polarisation
  label: Polarisation
  dtype: enum
  default: auto
  options:
  - auto
  - none
  - linear
  - rhcp
  - lhcp
  option_labels:
  - Auto
  - None, or the file's
  - Linear
  - Right-hand circular
  - Left-hand circular
  hide: ${ ('part' if str(polarisation) == 'auto' else 'none') }
- id: gain_dbi
  label: Peak gain (dBi)
  dtype: raw
  default: None
  hide: ${ ('part' if str(gain_dbi) == 'None' else 'none') }
- id: null_floor_db
  label: Null floor (dB)
  dtype: raw
  default: '''auto'''
  hide: ${ ('part' if str(null_floor_db) == 'auto' else 'none') }
- id: cross_polar_db
  label: Cross-polar leak (dB)
  dtype: raw
  default: '''auto'''
  hide: ${ ('part' if str(cross_polar_db) == 'auto' else 'none') }
- id: mount_deg
  label: Mount RPY (deg)
  dtype: raw
  default: (0, 0, 0)
  hide: ${ ('part' if str(mount_deg) == '(0, 0, 0)' else 'none') }
- id: position_m
  label: Position (m; forward, right, down)
  dtype: raw
  default: None
  hide: ${ 'part' }
asserts:
- ${ uavwobble.grc.is_valid(locals(), uavwobble.grc.antenna) }
value: ${ uavwobble.grc.preview(locals(), uavwobble.grc.antenna) }
templates:
  imports: from gnuradio import uavwobble
  var_make: 'self.${id} = ${id} = uavwobble.grc.antenna({''pattern'': ''${pattern}'', ''path'': ${path},
    ''frequency_hz'': ${frequency_hz}, ''pattern_table'': ${pattern_table}, ''exponent'': ${exponent},
    ''axis'': ${axis}, ''polarisation'': ''${polarisation}'', ''gain_dbi'': ${gain_dbi}, ''null_floor_db'':
    ${null_floor_db}, ''cross_polar_db'': ${cross_polar_db}, ''mount_deg'': ${mount_deg}, ''position_m'':
    ${position_m}})'
  callbacks:
  - 'self.set_${id}(uavwobble.grc.live(vars(self)[''${id}''], {''pattern'': ''${pattern}'', ''path'':
    ${path}, ''frequency_hz'': ${frequency_hz}, ''pattern_table'': ${pattern_table}, ''exponent'': ${exponent},
    ''axis'': ${axis}, ''polarisation'': ''${polarisation}'', ''gain_dbi'': ${gain_dbi}, ''null_floor_db'':
    ${null_floor_db}, ''cross_polar_db'': ${cross_polar_db}, ''mount_deg'': ${mount_deg}, ''position_m'':
    ${position_m}}, uavwobble.grc.antenna))'
documentation: |-
  A variable for an antenna at either end. In a channel, a scenario or a ground station, set Antenna to "A variable" and give this id. At a station, forward and right are north and east. Polarisation counts where both ends have one.

  Parameters:
    Pattern: Sector is 3GPP's element, with 8 dBi
    File: MSI/Planet, NEC output, HFSS .ffd, or a table with a header. Its z points up, and its x forward
    Frequency (Hz): picks the nearest of several in the file
    Patch exponent: a patch's power gain is cos(angle) to this power, and 0 behind it
    Axis (forward, right, down): a dipole's wire, or the boresight; None is down, or not aimed
    Polarisation: auto is linear for a dipole or a patch; a file may have its own
    Peak gain (dBi): scales the pattern to this peak; None keeps its own
    Null floor (dB): how far under the peak nulls end; auto is -15 for a dipole or a patch, and None is ideal
    Cross-polar leak (dB): of the opposite polarisation; auto is -30, or none where the null floor is None
    Mount RPY (deg): roll, pitch, yaw; turns the antenna with its axis, as it would an aircraft
    Position (m; forward, right, down): from the centre of rotation, or from the station. None is the end of the antenna arm, or the station's own place
file_format: 1
