// Stands in for a JVM where we have none: on musl, and on aarch64. It loads the jar's library and
// calls its JNI functions. Usage: host LIBRARY CODER_ID MEMORY < block > payload
#include <dlfcn.h>
#include <jni.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FUNCTION(name) dlsym(library, "Java_bitrill_internal_NativeModel_" name)

typedef jlong Create(JNIEnv *, jclass, jint, jint);
typedef jlong Duplicate(JNIEnv *, jclass, jlong, jboolean);
typedef jint Code(JNIEnv *, jclass, jlong, void *, jint, jint, void *, jint);

static void get(JNIEnv *env, jbyteArray array, jsize start, jsize size, jbyte *to) {
    memcpy(to, (jbyte *)array + start, size);
}

static void set(JNIEnv *env, jbyteArray array, jsize start, jsize size, const jbyte *from) {
    memcpy((jbyte *)array + start, from, size);
}

int main(int count, char **arguments) {
    static char block[65536], payload[65536], decoded[65536];
    static const struct JNINativeInterface_ functions = {
        .GetByteArrayRegion = get,
        .SetByteArrayRegion = set,
    };
    JNIEnv env = &functions;
    void *library = dlopen(arguments[1], RTLD_NOW);
    if (!library) {
        fprintf(stderr, "%s\n", dlerror());
        return 1;
    }
    Create *create = FUNCTION("create");
    Duplicate *duplicate = FUNCTION("duplicate");
    Code *encode = FUNCTION("encode"), *decode = FUNCTION("decode");

    // A model for records goes back to its start, so it can decode what it has just encoded.
    jlong model = duplicate(&env, 0, create(&env, 0, atoi(arguments[2]), atoi(arguments[3])), 1);
    jint size = (jint)fread(block, 1, sizeof block, stdin);
    jint written = encode(&env, 0, model, block, 0, size, payload, 0);
    fwrite(payload, 1, written, stdout);
    jint restored = decode(&env, 0, model, payload, 0, written, decoded, 0);
    return restored != size || memcmp(block, decoded, size) != 0;
}
