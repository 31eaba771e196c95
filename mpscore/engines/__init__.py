"""The engines that several methods share: `sequential`, `pasting`, and `patches`, on which pasting and GOSIM build."""
