# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_mavlink_source
label: MAVLink Source
category: '[UAV Wobble]/Flight'
flags:
- python
parameters:
- id: address
  label: Address
  dtype: string
  default: udp:127.0.0.1:14551
  hide: ${ 'none' }
- id: system
  label: System id
  dtype: raw
  default: None
  hide: ${ ('part' if str(system) == 'None' else 'none') }
- id: origin_deg
  label: Origin (lat, lon)
  dtype: raw
  default: None
  hide: ${ ('part' if str(origin_deg) == 'None' else 'none') }
asserts:
- ${ uavwobble.grc.is_valid(locals()) }
outputs:
- domain: message
  id: pose
templates:
  imports: from gnuradio import uavwobble
  make: uavwobble.mavlink_source(${address}, ${system}, ${origin_deg})
documentation: |-
  Hears ArduPilot or PX4 and gives the aircraft's poses, for a channel's pose input. It sends nothing to the aircraft. `uavwobble play LOG ADDRESS` stands in for one.

  Output:
    pose: a dict of position_m, velocity_mps, attitude_deg and time_s

  Parameters:
    Address: udp:HOST:PORT listens there, and tcp:HOST:PORT connects there
    System id: None takes the first aircraft that is heard. A list, such as [1, 2, 3], feeds a swarm in that order
    Origin (lat, lon): from where metres count; None takes the origin of the first aircraft
file_format: 1
