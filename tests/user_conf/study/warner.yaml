_target_: mine.Warner
