/* Takes Go's constructor out of the loader's list, so that guest.c can call it when a runtime is
 * first needed, with arguments of its own. */
SECTIONS {
    .go_constructor : {
        HIDDEN(go_constructor = .);
        KEEP(*/go.o(.init_array))
    }
}
INSERT BEFORE .init_array;
