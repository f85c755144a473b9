"""Where the blocks are in Companion's tree, and which fields a dialog shows.

A dialog has one tab of ours. Companion cannot hide a tab whose fields do not apply, and the Qt one
loses what is typed on another tab once a drop-down has changed. So the main fields come first, and
the drop-down "More settings" unfolds one group of the others. Until a block is connected, the GTK
dialog has room for eight rows.
"""

from __future__ import annotations

from grc_fields import Field

#: Companion sorts the groups, and the blocks in each, by name.
TREE = {
    "Channel": "channel_cc",
    "Flight": "scenario track ground antenna mavlink_source",
    "Measurement": "acf_estimator correlation_estimator theory_curve",
    "Swarms and MIMO": "swarm_channel_cc array_channel_cc mimo_channel_cc",
    "Views": "flight_view coherence_view",
}

# The ids in each group, in their order. A field that is in none is a main one. With a +, another
# field's value calls for it, so it shows whenever it applies.
_WOBBLE = "amplitude max_pitch_deg +amplitude_deg freq_hz rms_deg band_hz spectrum"
_WOBBLE += " diffusion_rad2_per_s start_s end_s log_track remove_mean at_end log_options"
_MOTION = "velocity_mps airframe +airframe_drag_per_s +airframe_wind_mps"
_DRIFT = "drift +drift_rms_m +drift_speed_rms_mps +drift_fast_rms_m +drift_fast_speed_rms_mps"
_LINK = {
    "Flight": f"track ground uav_position_m {_MOTION} los_aod_deg los_azimuth_deg pose_delay_s",
    "Wobble and drift": f"{_WOBBLE} {_DRIFT}",
    "Antenna": "uav_antennas_m ground_antennas_m antenna_offset_m pattern +antenna position_m +axis"
    " +exponent +pattern_table",
    "Rays": "k_unit gain_db num_scatterers angular_scale_rad scatterers profile delay_spread_s"
    " +doppler_spectrum",
    "Swarm": "first_uav placement +uav_positions_m +user_position_m +scatterer_positions_m"
    " +scatter_radius_m +wideband",
    "Stream": "truth truth_outputs noise_dbfs enabled uav flight +epoch_s latency_samples"
    " buffer_samples",
    "Bursts": "length_tag_key wall_clock",
}
_OUTPUTS = {"Outputs": "threshold num_points update_s detrend acf_outputs paced buffer_samples"}
_STATION = {
    "Rays": "propagation_delay scatter_radius_m scatter_height_m",
    "Antenna": "pattern +antenna +axis +exponent +pattern_table +tracking",
    "Flight": f"track {_MOTION}",
    "Wobble and drift": f"wobble +path {_WOBBLE} {_DRIFT}",
}
#: A block's groups, and the ids that are main ones in its dialog all the same.
_GROUPS: dict[str, tuple[dict[str, str], str]] = {
    "channel_cc": (_LINK, ""),
    "swarm_channel_cc": (_LINK, ""),
    "array_channel_cc": (_LINK, ""),
    "mimo_channel_cc": (_LINK, "ground"),
    "scenario": (_LINK, "track ground"),
    "theory_curve": (_OUTPUTS | _LINK, "uav"),
    "acf_estimator": (_OUTPUTS, ""),
    "correlation_estimator": (_OUTPUTS, ""),
    "ground": (_STATION, ""),
}
#: It stands for a group whose fields do not apply.
_ELSEWHERE = Field(
    "warning_elsewhere",
    "The rest is set in",
    "string",
    "the variable or file",
    when="source != 'fields' and more_settings in ('flight', 'wobble', 'antenna', 'rays', 'all')",
    on_canvas=False,
)


def category(name: str) -> str:
    (group,) = (group for group, names in TREE.items() if name in names.split())
    return f"[UAV Wobble]/{group}"


def arranged(name: str, fields: list[Field]) -> list[Field]:
    """Any warnings, the main fields, "More settings", and then each group."""
    groups, kept = _GROUPS.get(name, ({}, ""))
    left, folded, options = {field.id: field for field in fields}, [], {"changed": "Those changed"}
    for label, ids in groups.items():
        option = label.split()[0].lower()
        for word in ids.split():
            if (key := word.lstrip("+")) in left and key not in kept.split():
                folded.append(left.pop(key)._replace(group=option if key == word else ""))
                options[option] = label
    main = sorted(left.values(), key=lambda field: not field.id.startswith("warning_"))
    if not folded:
        return main
    options |= {"all": "All"} if len(options) > 2 else {}
    about = "unfolds a group of the fields below. One that is not at its default always shows"
    more = Field("more_settings", "More settings", options, "changed", about, on_canvas=False)
    return [*main, more, *folded, *[_ELSEWHERE] * ("source" in left)]
