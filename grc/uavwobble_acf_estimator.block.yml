# Written by tools/make_grc_blocks.py: make changes there.
id: uavwobble_acf_estimator
label: ACF Estimator
category: '[UAV Wobble]/Measurement'
flags:
- python
parameters:
- id: samp_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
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
- id: reference
  label: Reference input
  dtype: enum
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' }
- id: delay_samples
  label: Delay (samples)
  dtype: int
  default: '0'
  hide: ${ ('part' if delay_samples == 0 else 'none') if (reference == 'True') else 'all' }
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
- id: detrend
  label: Detrend
  dtype: bool
  default: 'False'
  hide: ${ ('part' if detrend == False else 'none') if (average == 'time') and (more_settings in ('outputs',
    'all') or not detrend == False) else 'all' }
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
- label: sent
  dtype: complex
  hide: ${ reference != 'True' }
- domain: message
  id: reset
  optional: true
outputs:
- label: acf
  dtype: float
  vlen: ${ num_points }
  optional: true
- label: time
  dtype: float
  optional: true
- domain: message
  id: results
  optional: true
templates:
  imports: from gnuradio import uavwobble
  make: |-
    uavwobble.acf_estimator(${samp_rate}, ${max_lag_s}, ${threshold}, '${average}', ${window_s if memory == 'window' else None}, ${reference}, delay_samples=${delay_samples if reference == 'True' else 0}, detrend=${detrend if average == 'time' else False}, anchor_s=${anchor_s if average == 'epochs' else 0}, num_points=${num_points}, update_s=${update_s}, buffer_samples=${buffer_samples})
    uavwobble.grc.drain(self, self.${id}, [0])
  callbacks:
  - set_update_s(${update_s})
  - set_samp_rate(${samp_rate})
  - set_window_s(${window_s if memory == 'window' else None})
  - set_max_lag_s(${max_lag_s})
  - set_threshold(${threshold})
  - set_anchor_s(${anchor_s if average == 'epochs' else 0})
  - set_delay_samples(${delay_samples if reference == 'True' else 0})
  - set_detrend(${detrend if average == 'time' else False})
documentation: |-
  Measures the running autocorrelation (ACF) and the coherence time of any complex stream. White noise and a carrier offset do not shorten the answer.

  Input:
    in: the received signal
    sent: the reference
    reset: any message

  Output:
    acf: |ACF| at even lags. A vector sink's x step is longest lag / (points - 1)
    time: the coherence time in seconds; inf if it never falls, NaN if not known yet. A Qt number sink shows both as 0
    results: for a Coherence View. A dict of status, coherence_time_s, error_s and more

  Parameters:
    Longest lag (s): coherence times down to a thousandth of it are resolved
    Average over: epochs need a channel whose Flight is Epochs, each longer than anchor plus longest lag
    Anchor t (s): the instant within each epoch
    Reference input: a modulated signal needs what was sent
    Delay (samples): how far the input lags the reference
    More settings: unfolds a group of the fields below. One that is not at its default always shows
    Threshold: the coherence time is where |ACF| falls to it
    ACF points: the length of an ACF vector, from lag 0 to the longest
    Update every (s): stream time between outputs and messages
    Detrend: removes an oscillator's steady drift, which an accelerating UAV would also show
    Buffer (samples): more is faster, but queues more. None is 4 to 8 ms; 0 keeps GNU Radio's size

  The model is that of Banagar, Dhillon and Molisch, "Impact of UAV Wobbling on the Air-to-Ground Wireless Channel", arXiv:2004.02771.
file_format: 1
