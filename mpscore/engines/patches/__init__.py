"""What the methods that copy whole patches share: GOSIM, and those of `pasting`.

A *patch* is a window of the grid, and a *pattern* one of the training image. A *place* is the cell at a pattern's
centre, in the *stack* of all training images (`image_stack`). Values are compared as *features*, a byte per cell and
channel (`images.encoding`), and a pattern's rows are read in *chunks* of 16 bytes. On a coarse scale a window holds
only every few cells, its *nodes*.
"""
