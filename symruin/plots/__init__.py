"""Pictures. Each module registers its drawings with `draw`, and imports Matplotlib only when one is made."""
