// Settings, which are text files in fw_cfg or CBFS.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SETTINGS_H
#define __EDD_SETTINGS_H

// settings.c
char *setting_text(const char *name);
char *setting_printable(char *text);
int setting_choice(const char *name, const char * const *values, int fallback);

#endif // settings.h
