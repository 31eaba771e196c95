"""Tools that make inputs for a simulation."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import (
    ABOVE_ZERO,
    Choice,
    Field,
    Folder,
    Integer,
    Number,
    Numbers,
    Output,
    Proportions,
    Range,
    RasterOutput,
    Size,
    Switch,
    VectorInput,
)
from mpscore.catalog.simulation import GridParameters, ImageParameters, RunParameters, Simulate

_DRAWING_CELLS = replace(
    GridParameters.cell_size, help="For polygons, in map units. By default from the bodies' width.", advanced=True
)


class SampleData(Tool):
    """Make up a small site to try the tools on, as the tutorials do.

    2D has a training image, wells and the site's true map. 3D has drillers' logs, the terrain, the bedrock and a line
    for a section. drawn has polygons for a training image and an affinity, a valley's axes, and bores. study has logs
    through till and a buried valley, the ground, a river, a pumped well, sites to choose from, and later bores.
    """

    id = "sample-data"
    title = "Create sample data"
    group = "Setup"
    page = "tutorial"
    workflow = "mpscore.workflows.sample_data:run"
    keywords = "demo,example,tutorial"
    files: ClassVar[dict[str, tuple[str, str]]] = {
        "channels": ("channels.tif", "Training image"),
        "site": ("site.tif", "True map"),
        "wells": ("wells.gpkg", "Wells"),
        "bedrock": ("bedrock.tif", "Bedrock"),
        "terrain": ("terrain.tif", "Terrain"),
        "logs": ("logs.gpkg", "Logs"),
        "line": ("line.gpkg", "Line"),
        "affinity": ("affinity.gpkg", "Affinity"),
        "drawing": ("drawing.gpkg", "Drawn training image"),
        "valley": ("valley.gpkg", "Valley axes"),
        "bores": ("bores.gpkg", "Bores"),
        "ground": ("ground.tif", "Ground"),
        "strata": ("strata.gpkg", "Logs with units"),
        "profiles": ("profiles.gpkg", "Section lines"),
        "river": ("river.gpkg", "River"),
        "pumping": ("pumping.gpkg", "Pumped well"),
        "candidates": ("candidates.gpkg", "Candidate sites"),
        "drilled": ("drilled.gpkg", "Later logs"),
    }

    kind = Choice(
        "Site", "Which tutorial it is for.", default="2d", choices=("2d", "3d", "drawn", "study"), positional=True
    )
    output = Folder("Folder", "It is made if need be. No file in it is replaced.", required=True, short="-o")


class Segment(Tool):
    """Divide a training image into regions of like texture.

    Look at the result, edit it if you like, and give it to DisPAT as its region map.
    """

    id = "segment"
    title = "Segment a training image"
    group = "Preparation"
    page = "dispat"
    workflow = "mpscore.workflows.segment:run"
    keywords = "regions,zones,texture"

    training_image = ImageParameters.training_image
    regions = Integer("Regions", "How many to find.", default=3, minimum=2, maximum=64)
    type = ImageParameters.type
    image_field = ImageParameters.image_field
    background = ImageParameters.background
    cell_size = _DRAWING_CELLS
    output = RasterOutput("Region map", "A GeoTIFF with the regions numbered from 1.", required=True, short="-o")


class RotationField(Tool):
    """Make a rotation field from drawn lines, such as valley axes.

    A simulation takes the lines themselves too; this shows the field, or lets you edit it. If the image has an
    upstream end, draw the lines downstream.
    """

    id = "rotation-field"
    title = "Rotation field from lines"
    group = "Preparation"
    page = "constraints"
    workflow = "mpscore.workflows.rotation_field:run"
    keywords = "direction,azimuth,valley,axes"

    lines = VectorInput(
        "Lines", "The directions that bodies should follow, or points with an azimuth.", required=True, positional=True
    )
    azimuth = Number(
        "Direction in the training image",
        "Of its bodies, in degrees clockwise from north.",
        default=90.0,
        minimum=-360,
        maximum=360,
    )
    azimuth_field = Field("Azimuth field", "For points. By default one called azimuth.", advanced=True, layer="lines")
    like = replace(GridParameters.like, help="Take the grid from a raster.")
    extent = GridParameters.extent
    cell_size = replace(GridParameters.cell_size, help="For the extent, in map units.")
    crs = GridParameters.crs
    output = RasterOutput("Rotation", "A GeoTIFF of degrees clockwise.", required=True, short="-o")


class Objects(Tool):
    """Make a training image, or a library of them, from geological objects.

    Sizes are in map units, from the least to the most. Those left out suit the grid's cells, and are logged. For a 3D
    image, give a depth.
    """

    id = "objects"
    title = "Training image from objects"
    group = "Preparation"
    page = "objects"
    workflow = "mpscore.workflows.objects:run"
    keywords = "channels,delta,lobes,fractures,Boolean,generate,3D"
    results = Simulate.results

    kind = Choice(
        "Objects",
        "The geological setting.",
        default="channels",
        positional=True,
        choices=("channels", "delta", "lobes", "ellipses", "fractures", "ramp"),
    )
    proportions = Proportions(
        "Proportions", "By facies name or code, such as channel=0.2,levee=0.08,splay=0.04.", example="channel=0.3"
    )
    width = Range(
        "Width", "Of an object; of a delta's tips and trunk; of the bends in a ramp's belts.", minimum=ABOVE_ZERO
    )
    length = Range("Length", "Of an object, or of one meander or bend.", minimum=ABOVE_ZERO)
    depth = Range(
        "Depth, for a 3D image", "The thickness of an object. Giving it makes the image 3D.", minimum=ABOVE_ZERO
    )
    azimuth = Numbers(
        "Azimuth",
        "Degrees clockwise from north; seaward for a delta or a ramp. Several make sets.",
        example="40,125",
        minimum=-360,
        maximum=360,
    )
    scatter = Number(
        "Scatter", "Degrees by which an object may stray from the azimuth.", minimum=0, maximum=180, advanced=True
    )
    sinuosity = Range("Sinuosity", "A channel's length over its valley's.", minimum=1, maximum=3, advanced=True)
    size = replace(GridParameters.size, help="In cells. By default 250x250.", advanced=False)
    cell_size = replace(GridParameters.cell_size, help="In map units. By default 1.")
    like = replace(RotationField.like, advanced=True)
    extent = replace(GridParameters.extent, advanced=True)
    crs = GridParameters.crs
    layers = GridParameters.layers
    top = GridParameters.top
    thickness = GridParameters.thickness
    images = replace(
        RunParameters.realizations, label="Images", help="More than one make a library for a GAN.", default=1
    )
    seed = RunParameters.seed
    output = RasterOutput("Training image", "A GeoTIFF with the facies' names and colours.", required=True, short="-o")


class TrainGan(Tool):
    """Train a generative adversarial network on a library of images, or on crops of one.

    It keeps the generator whose patterns are nearest to the images'. A checkpoint is saved beside the model as
    it goes. Needs PyTorch: see Set up.
    """

    id = "train-gan"
    title = "Train a GAN"
    group = "Preparation"
    page = "gan"
    workflow = "mpscore.workflows.train_gan:run"
    keywords = "neural network,deep learning"
    results: ClassVar[dict[str, str]] = {
        "pattern": "Pattern divergence",
        "steps_done": "Steps done",
        **Simulate.results,
    }

    training_image = replace(ImageParameters.training_image, help="One image of facies, or a library from objects.")
    image_field = ImageParameters.image_field
    background = ImageParameters.background
    cell_size = _DRAWING_CELLS
    network = Choice(
        "Network",
        "convolutional serves grids of any size, and channels does so for volumes of channels; positional and paper "
        "serve one size, and keep a delta's apex in place. By default one of the first two, as suits the images.",
        choices=("convolutional", "paper", "channels", "positional"),
    )
    minutes = Number("Minutes", "How long to train.", default=15.0, minimum=0.01, maximum=1e6)
    steps = Integer(
        "Steps", "Stop after so many updates, if that comes first.", minimum=1, maximum=10**9, advanced=True
    )
    crop = Size(
        "Crop",
        "The part of an image that is learnt at once. By default 64x64, 32x32x16, or for paper a whole image.",
        example="64x64",
        advanced=True,
    )
    channels = Integer("Channels", "The networks' base width.", default=16, minimum=2, maximum=256, advanced=True)
    batch = Integer("Batch", "Crops to an update.", default=8, minimum=2, maximum=1024, advanced=True)
    learning_rate = Number(
        "Learning rate", "Adam's, for both networks. By default 0.0015.", minimum=0, maximum=1, advanced=True
    )
    paper = Switch("As published", "The paper's network, loss and learning rate, for comparison.", advanced=True)
    seed = replace(RunParameters.seed, help="For the first weights and the order of the crops.")
    threads = replace(RunParameters.threads, help="By default one per core.")
    resume = Switch("Resume", "Go on from the checkpoint beside the model.", advanced=True)
    samples = Output(
        "Samples", "A picture of the generator's images, renewed during the training.", extensions=("png",)
    )
    output = Output("Model", "A safetensors file.", required=True, short="-o", extensions=("safetensors",))
