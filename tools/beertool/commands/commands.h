// The commands.  Each has a file of its name, and returns only on success.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_COMMANDS_H
#define __BEERTOOL_COMMANDS_H

#include "beertool/cli/options.h" // struct options_s

#define NOTE_LIVE_SYSTEM \
    "a live system will not find its ISO here once its kernel runs;" \
    " --partition puts it where it does."

void command_init(const struct options_s *options);
void command_create(const struct options_s *options);
void command_add(const struct options_s *options);
void command_list(const struct options_s *options);
void command_extract(const struct options_s *options);
void command_remove(const struct options_s *options);
void command_set(const struct options_s *options);
void command_verify(const struct options_s *options);
void command_backup(const struct options_s *options);
void command_restore(const struct options_s *options);
void command_move(const struct options_s *options);
void command_destroy(const struct options_s *options);
void command_ccm(const struct options_s *options);

#endif // commands.h
