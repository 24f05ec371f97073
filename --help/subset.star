data_
loop_
_rlnImageName
000005@stack.mrcs
2@stack.mrcs
