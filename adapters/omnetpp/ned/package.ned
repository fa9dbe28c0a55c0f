package fmuqss;

@namespace(fmuqss);
