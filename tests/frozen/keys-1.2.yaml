state: [time_s, epoch, paused, position_m, velocity_mps, attitude_deg, station_position_m, distance_m, elevation_deg,
  doppler_hz, delay_s, path_loss_db, shadowing_db, los, gain_db, enabled, noise_dbfs]
status: [time_s, samples, samp_rate, latency_samples, radios, links]
status direction: [carrier_hz, time_s, epoch, paused, position_m, velocity_mps, attitude_deg, station_position_m,
  distance_m, elevation_deg, doppler_hz, delay_s, path_loss_db, shadowing_db, los, gain_db, path_gains, path_delays_s,
  enabled, rx_power_dbm, snr_db, sinr_db, rx_level_dbfs, noise_dbfs]
status link: [ground, uav, enabled, wobble, flight_time_s, position_m, distance_m, delay_s, path_loss_db, doppler_hz,
  paused, rx_level_dbfs, rx_power_dbm, snr_db, sinr_db, forward, reverse]
status radio: [state, first_sample, samples_sent, samples_received, level_dbfs, noise_dbfs, rx_gain_db]
