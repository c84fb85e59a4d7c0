"""The experiments of Cheng, Wu and Zhu (NeurIPS 2021), run through pgzoo's public interface."""
