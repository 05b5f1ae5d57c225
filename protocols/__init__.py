"""The shipped protocols and curricula, as package data."""

# What `rig list` prints: each protocol in its group, in a line. The full text is its `about`.
LIBRARY = {
    "Action timing": {
        "action_timing": "After a flash, a longer wait before the first lick earns more water.",
        "action_timing_shaping": "The same for a new rat, with a free drop for a poke.",
        "action_timing_laser": "The same, with a laser during the wait on some trials.",
    },
    "Interval timing": {
        "peak_interval": "A fixed interval, with unpaid probe trials.",
        "two_choice": "Shorter or longer than a standard, on a staircase.",
        "temporal_bisection": "A short or a long cue, with unpaid probes between them.",
        "switch_task": "One port pays early and the other late: when to switch?",
        "drl": "A press pays only after a long enough pause.",
        "variable_interval": "The first press after a varying interval pays.",
    },
    "Operant tasks": {
        "fixed_ratio": "Every so many presses earn a drop.",
        "progressive_ratio": "Each drop costs more presses, until the subject gives up.",
        "five_choice": "Poke the one of five holes that lit.",
        "reversal_learning": "Left and right pay with chances that swap.",
        "two_step": "A choice leads, usually, to one of two ports that may pay.",
    },
    "Rhythms, for a head-fixed mouse": {
        "reward_habituation": "Drops with no cue, to learn the spout.",
        "random_water": "Drops at random intervals.",
        "sync_continuation": "Gratings with water at a fixed period, which then stop.",
        "reward_only": "The same with no gratings.",
        "visual_only": "The same with no water.",
        "laser_training": "sync_continuation, with a laser around each grating.",
        "laser_prediction": "sync_continuation, with a laser after the last grating.",
        "laser_cued": "reward_only, with a laser at each drop.",
        "excitability_probe": "visual_only, with brief laser pulses before and after.",
    },
    "Other tasks for a head-fixed mouse": {
        "odor_conditioning": "One odor foretells a drop, and the other nothing.",
        "sequence_learning": "Four gratings in a fixed order.",
        "sequence_test": "That order, against reversed, slowed and gapped ones.",
        "run_to_reward": "A drop for each distance run.",
        "wheel_choice": "Turn a wheel to bring a faint patch to the center.",
    },
    "Sound": {
        "go_nogo": "Lick after one tone, and hold back after the other.",
        "fear_conditioning": "A train of pips ends in a foot shock.",
        "prepulse_inhibition": "A faint burst of noise weakens the startle at a loud one.",
    },
    "Light": {
        "light_dark": "Cycles of light and dark, and then steady light or dark.",
        "luminance_steps": "The light climbs through a series of levels.",
    },
    "People": {
        "tapping": "Tap for each grating, and once for one that never comes.",
        "passive_viewing": "The same gratings, with no response.",
        "free_tapping": "Tap at will.",
        "metronome_tapping": "Tap along with a beat, and then keep it alone.",
        "adaptive_metronome": "Tap along with a metronome that follows the taps.",
        "phase_shift": "Tap along with a beat that now and then comes early or late.",
        "delayed_feedback": "Each tap sounds a tone, after a delay.",
        "ready_set_go": "Reproduce the interval between two flashes.",
    },
}
