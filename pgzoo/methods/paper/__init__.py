"""The methods of Cheng, Wu and Zhu (NeurIPS 2021). Section numbers here are that paper's."""
