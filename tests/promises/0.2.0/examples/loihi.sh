lava-hrn scene scene.png --model rigid
lava-hrn analyze scene.png --model rigid --backend graded --runtime stock --no-verify
