// Settings, which are text files in fw_cfg or CBFS.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_trim
#include "edd/setup/settings.h" // setting_text
#include "output.h" // printf
#include "romfile.h" // romfile_loadfile

#define SETTING_SHOWN 32 // characters of a value that a message repeats

// Return a setting's value, valid until POST ends; NULL if absent or blank.
char *
setting_text(const char *name)
{
    int size;
    char *text = romfile_loadfile(name, &size);
    if (!text)
        return NULL;
    text = text_trim(text, size);
    return *text ? text : NULL;
}

// Change a value, in place, into something that is safe to show.
char *
setting_printable(char *text)
{
    int i;
    for (i = 0; i < SETTING_SHOWN && text[i]; i++)
        if (text[i] < ' ' || text[i] > '~')
            text[i] = '?';
    text[i] = '\0';
    return text;
}

// Return the index of a setting's value in a list that ends with NULL.
int
setting_choice(const char *name, const char * const *values, int fallback)
{
    char *text = setting_text(name);
    if (!text)
        return fallback;
    int i;
    for (i = 0; values[i]; i++)
        if (text_same(text, values[i]))
            return i;
    printf("%s: unknown value \"%s\"; using \"%s\"\n"
           , name, setting_printable(text), values[fallback]);
    return fallback;
}
