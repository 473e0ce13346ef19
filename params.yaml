fits: {}
