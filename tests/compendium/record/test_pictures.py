import matplotlib.pyplot as plt
import numpy as np

from mortlab.compendium.record.pictures import figure_file


def test_the_cells_of_a_map_are_one_image_so_that_no_viewer_shows_seams():
    figure, ax = plt.subplots()
    ax.pcolormesh(np.eye(30))
    svg = figure_file(figure, "svg")
    assert svg.count(b"<image") == 1 and svg.count(b"<path") < 100
