"""The design tools of four papers. They are pure: settings in, figures out."""
