# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_coherence_view
label: Coherence View
category: '[UAV Wobble]/Views'
flags:
- python
- need_qt_gui
parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: None
  hide: ${ 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ ('part' if seed == 0 else 'none') }
- id: uav
  label: UAV number
  dtype: int
  default: '0'
  hide: ${ ('part' if uav == 0 else 'none') }
- id: title
  label: Title
  dtype: string
  default: Coherence time
  hide: ${ 'part' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: ${ 'part' }
asserts:
- ${ uavwobble.grc.is_valid(locals(), uavwobble.coherence_view._check_dialog) }
inputs:
- domain: message
  id: results
outputs:
- domain: message
  id: reset
  optional: true
templates:
  imports: from gnuradio import uavwobble
  make: |-
    uavwobble.coherence_view(${scenario}, ${seed}, ${uav}, ${title})
    ${gui_hint() % ('self.' + str(id) + '.qwidget()')}
  callbacks:
  - set_scenario(${scenario})
  - set_seed(${seed})
  - set_uav(${uav})
  - set_title(${title})
documentation: |-
  Shows an estimator's results: the coherence time in words, the ACF with its error band, and any warning. With a Scenario it adds theory. After a Correlation Estimator it shows each UAV's time, and the matrix as a heat map.

  Input:
    results: from an ACF Estimator or a Correlation Estimator

  Output:
    reset: connect it to the estimator's reset. The mean then starts afresh when the scenario changes, and the view has a button for that

  Parameters:
    Scenario: for theory: the id of the channel's UAV Scenario variable, or for a swarm a list of ids. None shows no theory
    Seed: the channel's. Theory over time is that of this one flight
    UAV number: the channel's, or a swarm's first
    GUI Hint: row, column, rows, columns, as for a stock sink. Empty puts it below the others
file_format: 1
