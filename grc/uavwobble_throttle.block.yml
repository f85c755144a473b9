# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_throttle
label: Throttle
flags:
- python
- throttle
parameters:
- id: type
  label: Type
  dtype: enum
  options:
  - complex
  - float
  - int
  - short
  - byte
  option_attributes:
    size:
    - 8
    - 4
    - 4
    - 2
    - 1
  hide: part
- id: samples_per_second
  label: Sample Rate
  dtype: real
  default: samp_rate
inputs:
- domain: stream
  dtype: ${ type }
outputs:
- domain: stream
  dtype: ${ type }
  optional: true
asserts:
- ${ samples_per_second > 0 }
templates:
  imports: from gnuradio import blocks
  make: blocks.throttle(${type.size}, ${samples_per_second}, True)
  callbacks:
  - set_sample_rate(${samples_per_second})
documentation: GNU Radio's own throttle, for flowgraphs that must open in any 3.10. Its early releases
  have only a Throttle block that the later ones deprecate.
file_format: 1
