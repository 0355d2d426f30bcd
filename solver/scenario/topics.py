"""The presets by topic, in the order in which the gallery shows them."""

TOPICS = {
    "Thin films": ("dewetting", "film-profile", "five-holes", "paper-dewetting"),
    "Mixtures": (
        "spinodal-decomposition",
        "variable-mobility",
        "variable-mobility-drops",
        "flory-huggins",
        "spheres",
        "paper-spheres",
    ),
    "Polymers and crystals": (
        "polymer-stripes",
        "polymer-spots",
        "crystal-lattice",
        "crystal-stripes",
        "crystal-growth",
    ),
    "Several fields, and flow": ("precipitates",),
}
