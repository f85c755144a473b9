# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_flight_view
label: Flight View
category: '[UAV Wobble]/Views'
flags:
- python
- need_qt_gui
parameters:
- id: title
  label: Title
  dtype: string
  default: Flight
  hide: ${ 'part' }
- id: span_s
  label: Time axis (s)
  dtype: raw
  default: None
  hide: ${ ('part' if str(span_s) == 'None' else 'none') }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: ${ 'part' }
asserts:
- ${ uavwobble.grc.is_valid(locals(), uavwobble.flight_view._check_dialog) }
inputs:
- domain: message
  id: state
outputs:
- domain: message
  id: control
  optional: true
templates:
  imports: from gnuradio import uavwobble
  make: |-
    uavwobble.flight_view(${title}, ${span_s})
    ${gui_hint() % ('self.' + str(id) + '.qwidget()')}
  callbacks:
  - set_title(${title})
  - set_span_s(${span_s})
documentation: |-
  Shows a channel's flight: the route from above, height and attitude, the paths, and gain, Doppler shift and SNR against time. Of a hover it shows the wobble and the fading.

  Input:
    state: from one channel or several

  Output:
    control: connect it to the channel's control, for pause, restart and seek

  Parameters:
    Time axis (s): how much of the flight the plots show. None fits the route, or else is 30 s
    GUI Hint: row, column, rows, columns, as for a stock sink. Empty puts it below the others
file_format: 1
