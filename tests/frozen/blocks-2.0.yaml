uavwobble_acf_estimator: [parameters.more_settings]
uavwobble_antenna: [parameters.cross_polar_db]
uavwobble_array_channel_cc: [parameters.snr_db, parameters.signal_dbfs, parameters.more_settings, parameters.length_tag_key,
  parameters.wall_clock, parameters.warning_elsewhere]
uavwobble_channel_cc: [parameters.snr_db, parameters.signal_dbfs, parameters.more_settings, parameters.length_tag_key, parameters.wall_clock,
  parameters.warning_elsewhere]
uavwobble_correlation_estimator: [parameters.more_settings]
uavwobble_ground: [parameters.terrain, parameters.more_settings, parameters.scatter_height_m, parameters.tracking]
uavwobble_mimo_channel_cc: [parameters.snr_db, parameters.signal_dbfs, parameters.more_settings, parameters.length_tag_key,
  parameters.wall_clock, parameters.warning_elsewhere]
uavwobble_scenario: [parameters.more_settings, parameters.warning_elsewhere]
uavwobble_swarm_channel_cc: [parameters.snr_db, parameters.signal_dbfs, parameters.more_settings, parameters.length_tag_key,
  parameters.wall_clock, parameters.warning_elsewhere]
uavwobble_theory_curve: [parameters.more_settings, parameters.warning_elsewhere]
uavwobble_throttle: [parameters.type, parameters.samples_per_second]
