// Write JSON that is valid, and plain ASCII, for any bytes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // printf
#include <string.h> // strlen
#include "beertool/cli/cli.h" // json_open

static int JsonDepth;
static int JsonHasMembers; // in the innermost open object or array

static void
json_begin(const char *key)
{
    if (JsonDepth)
        printf("%s\n%*s", JsonHasMembers ? "," : "", 2 * JsonDepth, "");
    if (key)
        printf("\"%s\": ", key);
    JsonHasMembers = 1;
}

void
json_open(const char *key, char bracket)
{
    json_begin(key);
    putchar(bracket);
    JsonDepth++;
    JsonHasMembers = 0;
}

void
json_close(char bracket)
{
    JsonDepth--;
    if (JsonHasMembers)
        printf("\n%*s", 2 * JsonDepth, "");
    printf("%c%s", bracket, JsonDepth ? "" : "\n");
    JsonHasMembers = 1;
}

void
json_null(const char *key)
{
    json_begin(key);
    fputs("null", stdout);
}

void
json_boolean(const char *key, int value)
{
    json_begin(key);
    fputs(value ? "true" : "false", stdout);
}

void
json_number(const char *key, u64 value)
{
    json_begin(key);
    printf("%llu", value);
}

// Text that ends at a NUL or after 'size' bytes.  Each byte becomes the code
// point of the same number, so that a reader can get the bytes back.
void
json_field(const char *key, const char *field, size_t size)
{
    json_begin(key);
    putchar('"');
    for (size_t i = 0; i < size && field[i]; i++) {
        u8 c = field[i];
        if (c < ' ' || c > '~')
            printf("\\u%04x", c);
        else
            printf("%s%c", c == '"' || c == '\\' ? "\\" : "", c);
    }
    putchar('"');
}

// A string, or null for NULL.
void
json_string(const char *key, const char *text)
{
    if (text)
        json_field(key, text, strlen(text));
    else
        json_null(key);
}

// A number if it 'applies', else null.
void
json_number_if(const char *key, int applies, u64 value)
{
    if (applies)
        json_number(key, value);
    else
        json_null(key);
}
