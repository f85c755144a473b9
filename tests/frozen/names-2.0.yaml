Antenna: [position_m, pattern, axis, exponent, polarisation, gain_dbi, mount_deg, null_floor_db, cross_polar_db, tracking]
Channel: [scenario, samp_rate, seed, epoch_s, uav, latency_samples, noise_dbfs, pose_delay_s, snr_db, signal_dbfs, wall_clock]
Channel.process_burst: [x, time_s, carrier_hz]
Channel.set_snr_db: [snr_db]
Ground: [position_m, antenna, reflection, propagation_delay, polarisation, scatter_radius_m, location_deg, track, wobble,
  drift, velocity_mps, airframe, scatter_height_m]
PathLoss: [model, los, shadowing, site_error_db]
Scenario: [carrier_hz, wobble, antenna_offset_m, k_factor, num_scatterers, los_aod_deg, angular_scale_rad, gain_db, delay_spread_s,
  scatterers, antenna, los_azimuth_deg, velocity_mps, drift, track, uav_position_m, ground, path_loss, profile, airframe,
  doppler_spectrum, replay, terrain, _derived]
Terrain: [path, _stamp, _lattice, _read]
Track: [time_s, position_m, at_end, face, velocity_mps, origin_deg, vehicle]
array_channel_cc: [scenario, antennas, samp_rate, seed, epoch_s, uav, topology, truth_outputs, enabled, buffer_samples, latency_samples,
  noise_dbfs, threads, pose_delay_s, snr_db, signal_dbfs, length_tag_key, wall_clock]
array_channel_cc.set_snr_db: [snr_db]
channel_cc: [scenario, samp_rate, seed, epoch_s, uav, truth_outputs, enabled, buffer_samples, latency_samples, noise_dbfs,
  pose_delay_s, snr_db, signal_dbfs, length_tag_key, wall_clock]
channel_cc.latency: [link]
channel_cc.set_snr_db: [snr_db]
channel_cc.taps: [link]
error_rates: [trial, scenario, samp_rate, snr_db, draws, seed, n_jobs, signal_dbfs, snr_at_s, duration_s, progress]
link_report: [scenario, tx_power_dbm, bandwidth_hz, noise_figure_db, required_snr_db, availability, duration_s, step_s, draws,
  seed, uav, progress, antennas, ground_antennas, interference_dbm]
mimo_channel_cc: [scenario, uav_antennas, ground_antennas, samp_rate, seed, direction, epoch_s, uav, truth_outputs, enabled,
  buffer_samples, latency_samples, noise_dbfs, threads, pose_delay_s, snr_db, signal_dbfs, length_tag_key, wall_clock]
mimo_channel_cc.set_snr_db: [snr_db]
read_mission: [path, speed_mps, at_end, face, terrain]
read_terrain: [path]
swarm_channel_cc: [scenarios, samp_rate, seed, epoch_s, topology, truth_outputs, first_uav, enabled, buffer_samples, latency_samples,
  noise_dbfs, threads, pose_delay_s, snr_db, signal_dbfs, length_tag_key, wall_clock]
swarm_channel_cc.set_snr_db: [snr_db]
