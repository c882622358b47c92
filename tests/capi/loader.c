/* Opens a plug-in privately, calls its `plugin` and closes it; twice. A second argument is opened before. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv) {
    if (argc > 2 && !dlopen(argv[2], RTLD_NOW | RTLD_LOCAL)) return puts(dlerror()), 2;
    for (int k = 0; k < 2; k++) {
        void *library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
        if (!library) return puts(dlerror()), 2;
        if (((int (*)(void))dlsym(library, "plugin"))()) return 1;
        dlclose(library);
    }
    return 0;
}
