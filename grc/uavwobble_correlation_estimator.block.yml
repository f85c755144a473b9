# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_correlation_estimator
label: Correlation Estimator
category: '[UAV Wobble]/Measurement'
flags:
- python
parameters:
- id: samp_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
  hide: ${ 'none' }
- id: num_streams
  label: Streams
  dtype: int
  default: '4'
  hide: ${ 'none' }
- id: max_lag_s
  label: Longest lag (s)
  dtype: real
  default: '0.05'
  hide: ${ 'none' }
- id: average
  label: Average over
  dtype: enum
  default: time
  options:
  - time
  - epochs
  option_labels:
  - Time
  - Epochs
  hide: ${ 'none' }
- id: anchor_s
  label: Anchor t (s)
  dtype: real
  default: '0'
  hide: ${ ('part' if anchor_s == 0 else 'none') if (average == 'epochs') else 'all' }
- id: memory
  label: Memory
  dtype: enum
  default: all
  options:
  - all
  - window
  option_labels:
  - All so far
  - Running window
  hide: ${ 'part' }
- id: window_s
  label: Window (s)
  dtype: real
  default: '2'
  hide: ${ 'none' if (memory == 'window') else 'all' }
- id: more_settings
  label: More settings
  dtype: enum
  default: changed
  options:
  - changed
  - outputs
  option_labels:
  - Those changed
  - Outputs
  hide: ${ 'part' }
- id: threshold
  label: Threshold
  dtype: real
  default: '0.5'
  hide: ${ ('part' if threshold == 0.5 else 'none') if (more_settings in ('outputs', 'all') or not threshold
    == 0.5) else 'all' }
- id: num_points
  label: ACF points
  dtype: int
  default: '256'
  hide: ${ ('part' if num_points == 256 else 'none') if (more_settings in ('outputs', 'all') or not num_points
    == 256) else 'all' }
- id: update_s
  label: Update every (s)
  dtype: real
  default: '0.1'
  hide: ${ ('part' if update_s == 0.1 else 'none') if (more_settings in ('outputs', 'all') or not update_s
    == 0.1) else 'all' }
- id: acf_outputs
  label: ACF outputs
  dtype: enum
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if (more_settings in ('outputs', 'all') or not str(acf_outputs) == 'False') else 'all'
    }
- id: buffer_samples
  label: Buffer (samples)
  dtype: raw
  default: None
  hide: ${ ('part' if str(buffer_samples) == 'None' else 'none') if (more_settings in ('outputs', 'all')
    or not str(buffer_samples) == 'None') else 'all' }
asserts:
- ${ uavwobble.grc.is_valid(locals()) }
inputs:
- label: in
  dtype: complex
  multiplicity: ${ min(max(num_streams, 1), 256) }
- domain: message
  id: reset
  optional: true
outputs:
- label: matrix
  dtype: float
  vlen: ${ min(max(num_streams, 1), 256) ** 2 }
  optional: true
- label: times
  dtype: float
  vlen: ${ min(max(num_streams, 1), 256) }
  optional: true
- label: cross
  dtype: float
  optional: true
- label: acf
  dtype: float
  optional: true
  vlen: ${ num_points }
  multiplicity: ${ min(max(num_streams, 1), 256) }
  hide: ${ acf_outputs != 'True' }
- domain: message
  id: results
  optional: true
templates:
  imports: from gnuradio import uavwobble
  make: |-
    uavwobble.correlation_estimator(${num_streams}, ${samp_rate}, ${max_lag_s}, ${threshold}, '${average}', ${window_s if memory == 'window' else None}, anchor_s=${anchor_s if average == 'epochs' else 0}, num_points=${num_points}, update_s=${update_s}, buffer_samples=${buffer_samples})
    uavwobble.grc.drain(self, self.${id}, range(${f"2 + ({num_streams})" if acf_outputs == 'True' else 2}))
  callbacks:
  - set_update_s(${update_s})
  - set_samp_rate(${samp_rate})
  - set_window_s(${window_s if memory == 'window' else None})
  - set_max_lag_s(${max_lag_s})
  - set_threshold(${threshold})
  - set_anchor_s(${anchor_s if average == 'epochs' else 0})
documentation: |-
  Measures the correlation matrix of M streams, and each one's coherence time. UAVs are uncorrelated over epochs; over the time of one hover they need not be.

  Input:
    in: the streams. Epochs come from the tags of the first
    reset: any message

  Output:
    matrix: |R| at lag 0, row by row
    times: each stream's coherence time in seconds
    cross: the largest off-diagonal magnitude, over all lags
    acf: |ACF| at even lags. A vector sink's x step is longest lag / (points - 1). One for each stream, if ACF outputs is on
    results: for a Coherence View. A dict of status, coherence_time_s, matrix and more

  Parameters:
    Streams: 1 to 256
    Longest lag (s): coherence times down to a thousandth of it are resolved
    Average over: epochs need a channel whose Flight is Epochs, each longer than anchor plus longest lag
    Anchor t (s): the instant within each epoch
    More settings: unfolds a group of the fields below. One that is not at its default always shows
    Threshold: the coherence time is where |ACF| falls to it
    ACF points: the length of an ACF vector, from lag 0 to the longest
    Update every (s): stream time between outputs and messages
    ACF outputs: adds one for each stream
    Buffer (samples): more is faster, but queues more. None is 4 to 8 ms; 0 keeps GNU Radio's size

  The model is that of Banagar, Dhillon and Molisch, "Impact of UAV Wobbling on the Air-to-Ground Wireless Channel", arXiv:2004.02771.
file_format: 1
